// Prints each message as its topic and its payload in hex, for the test to publish.
#pragma once

#include <cstdio>

#include "WiFi.h"

class PubSubClient {
 public:
  void setClient(WiFiClient &) {}
  void setServer(const char *, uint16_t) {}
  bool connect(const char *, const char *, const char *) { return connected_ = true; }
  bool loop() { return connected_; }
  void publish(const char *topic, const uint8_t *bytes, unsigned count) {
    printf("%s ", topic);
    while (count--) printf("%02x", *bytes++);
    puts("");
    fflush(stdout);
  }

 private:
  bool connected_ = false;
};
