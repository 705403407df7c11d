// Just enough of Arduino to build a sketch as a library, whose clock and ports belong to a test.
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <deque>

#define constrain(value, low, high) ((value) < (low) ? (low) : (value) > (high) ? (high) : (value))

extern "C" {
unsigned long milliseconds;
void (*written)(int port, const void *data, size_t size);
void setup();
void loop();
}

inline unsigned long millis() { return milliseconds; }

struct Port {
  int number;
  std::deque<uint8_t> unread;
  void begin(long) {}
  bool available() { return !unread.empty(); }
  int read() {
    const uint8_t byte = unread.front();
    unread.pop_front();
    return byte;
  }
  void write(const void *data, size_t size) { written(number, data, size); }
  void print(const char *text) { write(text, strlen(text)); }
};

static Port Serial = {0}, Serial1 = {1};

extern "C" void feed(int port, uint8_t byte) { (port ? Serial1 : Serial).unread.push_back(byte); }
