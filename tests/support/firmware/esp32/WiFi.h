#pragma once

#include <string>

constexpr int WIFI_STA = 1, WL_CONNECTED = 3;

struct WiFiClient {
  void setNoDelay(bool) {}
};

inline struct {
  void mode(int) {}
  void setSleep(bool) {}
  void setAutoReconnect(bool) {}
  void begin(const char *, const char *) {}
  int status() { return WL_CONNECTED; }
  std::string macAddress() { return "02:00:00:00:00:01"; }
} WiFi;
