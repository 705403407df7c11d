// Enough of the ESP32 core to run the sketch on this computer. What it sends goes to stdout.
// Pin 34 reads the tick and pin 35 its mirror image. The tick starts just before it wraps.
#pragma once

#include <unistd.h>

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <cstring>
#include <deque>
#include <mutex>
#include <string>
#include <thread>

using TickType_t = uint32_t;
constexpr uint32_t configTICK_RATE_HZ = 1000, portMAX_DELAY = ~0u;
constexpr int ADC_11db = 3, ARDUINO_RUNNING_CORE = 1;

inline TickType_t tick = 0u - 1000;
inline TickType_t xTaskGetTickCount() { return tick; }
inline void delay(uint32_t ms) { std::this_thread::sleep_for(std::chrono::milliseconds(ms)); }

// At tick 1500 the task is held up for three periods.
inline void vTaskDelayUntil(TickType_t *woke, TickType_t period) {
  static auto due = std::chrono::steady_clock::now();
  *woke += period;
  std::this_thread::sleep_until(due += std::chrono::milliseconds(period));
  if (int32_t(*woke - tick) > 0) tick = *woke == 1500 ? *woke + 3 * period : *woke;
}

inline void analogReadResolution(int) {}
inline void analogSetAttenuation(int) {}
inline int analogRead(uint8_t pin) { return pin == 34 ? tick % 4096 : 4095 - tick % 4096; }

struct Queue {
  size_t capacity, size;
  std::deque<std::string> items{};
  std::mutex lock{};
  std::condition_variable filled{};
};
using QueueHandle_t = Queue *;

inline Queue *xQueueCreate(size_t capacity, size_t size) { return new Queue{capacity, size}; }
inline void xQueueSend(Queue *queue, const void *item, TickType_t) {
  std::lock_guard held(queue->lock);
  if (queue->items.size() < queue->capacity) queue->items.emplace_back((const char *)item, queue->size);
  queue->filled.notify_one();
}
inline void xQueueReceive(Queue *queue, void *item, TickType_t) {
  std::unique_lock held(queue->lock);
  queue->filled.wait(held, [&] { return !queue->items.empty(); });
  memcpy(item, queue->items.front().data(), queue->size);
  queue->items.pop_front();
}
inline void xQueueReset(Queue *queue) {
  std::lock_guard held(queue->lock);
  queue->items.clear();
}
inline void xTaskCreatePinnedToCore(void (*task)(void *), const char *, int, void *, int, void *, int) {
  std::thread(task, nullptr).detach();
}

inline struct HardwareSerial {
  void begin(uint32_t) {}
  void write(const uint8_t *bytes, size_t count) {
    if (::write(1, bytes, count) < 0) _exit(1);
  }
} Serial;

void setup();
void loop();
int main() {
  for (setup();;) loop();
}
