// Just enough of Arduino to run a sketch on a PC: sketch HOST_FD ARM_DEVICE
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define constrain(value, low, high) ((value) < (low) ? (low) : (value) > (high) ? (high) : (value))

inline unsigned long millis() {
  timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000UL + now.tv_nsec / 1000000;
}

struct Port {
  int fd;
  int patience;  // milliseconds that an idle check sleeps, so that the loop does not take a core
  void begin(long) {}
  bool available() {
    pollfd waiting = {fd, POLLIN, 0};
    return poll(&waiting, 1, patience) > 0 && (waiting.revents & POLLIN);
  }
  int read() {
    uint8_t byte;
    if (::read(fd, &byte, 1) != 1) exit(1);
    return byte;
  }
  void write(const void *data, size_t size) {
    if (::write(fd, data, size) < 0) exit(1);
  }
  void print(const char *text) { write(text, strlen(text)); }
};

static Port Serial = {-1, 1}, Serial1 = {-1, 1};

void setup();
void loop();

int main(int, char **arguments) {
  Serial.fd = atoi(arguments[1]);
  Serial1.fd = open(arguments[2], O_RDWR | O_NOCTTY);
  setup();
  for (;;) loop();
}
