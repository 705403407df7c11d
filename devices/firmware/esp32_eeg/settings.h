// What to change for your board. Do not commit this file with a password in it.
#pragma once

// 0 sends over USB, 1 over Wi-Fi to an MQTT broker (needs the PubSubClient library).
#ifndef USE_MQTT
#define USE_MQTT 0
#endif

// O1, then O2. Only ADC1 (GPIO 32 to 39) can be read while Wi-Fi runs.
// GPIO 36 and 39 glitch whenever the radio wakes (ESP32 erratum 3.11).
constexpr uint8_t PINS[] = {34, 35};
constexpr uint32_t SAMPLE_HZ = 200;
constexpr uint32_t BAUD = 115200;

#if USE_MQTT
constexpr char WIFI_NAME[] = "";
constexpr char WIFI_PASSWORD[] = "";
constexpr char BROKER_HOST[] = "";
constexpr uint16_t BROKER_PORT = 1883;
constexpr char BROKER_USER[] = "";
constexpr char BROKER_PASSWORD[] = "";
// The certificate of the broker's authority, as PEM. Empty means no TLS.
constexpr char BROKER_CA[] = "";
// Give every board a topic of its own.
constexpr char TOPIC[] = "hilbci/eeg";
#endif
