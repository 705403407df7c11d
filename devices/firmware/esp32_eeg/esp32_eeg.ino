// Two channels of EEG from an ESP32, for hilbci's esp32 and esp32_mqtt devices.
//
// DANGER: while electrodes are on a person, run it from a battery, with no wire to anything
// that is on mains. Over USB that takes a medical-grade isolator.

#include <Arduino.h>

#include "sampler.h"
#include "settings.h"

#if USE_MQTT
#include <PubSubClient.h>
#include <WiFi.h>
#include <WiFiClientSecure.h>
#endif

constexpr size_t CHANNELS = sizeof(PINS);
constexpr uint32_t PERIOD_TICKS = configTICK_RATE_HZ / SAMPLE_HZ;
static_assert(configTICK_RATE_HZ % SAMPLE_HZ == 0, "SAMPLE_HZ must divide the tick rate");
using Frame = Sampler<CHANNELS>::Frame;

static QueueHandle_t frames;

// A task above loop(), so that a slow link never delays a sample. The scheduler's tick paces
// it, since the hardware timer's functions differ between versions of the Arduino core.
static void sample(void *) {
  TickType_t woke = xTaskGetTickCount();
  Sampler<CHANNELS> sampler(woke, PERIOD_TICKS);
  for (Frame frame;;) {
    vTaskDelayUntil(&woke, PERIOD_TICKS);
    const auto read = [](size_t channel) { return uint16_t(analogRead(PINS[channel])); };
    // A full queue drops the frame, and the counter shows the loss.
    if (sampler.take(xTaskGetTickCount(), read, frame)) xQueueSend(frames, &frame, 0);
  }
}

#if USE_MQTT
constexpr size_t FRAMES_AT_ONCE = 8;
static WiFiClient plainLink;
static WiFiClientSecure secureLink;
static PubSubClient broker;

static void openLink() {
  WiFi.mode(WIFI_STA);
  WiFi.setSleep(false);  // power saving would send the samples in bursts
  WiFi.setAutoReconnect(true);
  WiFi.begin(WIFI_NAME, WIFI_PASSWORD);
  if (BROKER_CA[0]) {
    secureLink.setCACert(BROKER_CA);
    broker.setClient(secureLink);
  } else {
    broker.setClient(plainLink);
  }
  broker.setServer(BROKER_HOST, BROKER_PORT);
}

static void send(const uint8_t *bytes, size_t count) {
  if (broker.loop()) {
    broker.publish(TOPIC, bytes, count);
    return;
  }
  const char *user = BROKER_USER[0] ? BROKER_USER : nullptr;
  const bool joined = WiFi.status() == WL_CONNECTED &&
                      broker.connect(WiFi.macAddress().c_str(), user, user ? BROKER_PASSWORD : nullptr);
  if (!joined) delay(500);
  if (joined && !BROKER_CA[0]) plainLink.setNoDelay(true);
  xQueueReset(frames);  // what waited meanwhile is stale
}
#else
constexpr size_t FRAMES_AT_ONCE = 1;

static void openLink() { Serial.begin(BAUD); }

static void send(const uint8_t *bytes, size_t count) { Serial.write(bytes, count); }
#endif

void setup() {
  analogReadResolution(12);
  analogSetAttenuation(ADC_11db);
  openLink();
  frames = xQueueCreate(SAMPLE_HZ, sizeof(Frame));
  xTaskCreatePinnedToCore(sample, "sample", 4096, nullptr, 5, nullptr, ARDUINO_RUNNING_CORE);
}

void loop() {
  Frame batch[FRAMES_AT_ONCE];
  for (Frame &frame : batch) xQueueReceive(frames, &frame, portMAX_DELAY);
  send(reinterpret_cast<const uint8_t *>(batch), sizeof(batch));
}
