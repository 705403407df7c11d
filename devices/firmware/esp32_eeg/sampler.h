// Sampling and framing, with nothing in it that needs an ESP32.
#pragma once

#include <stddef.h>
#include <stdint.h>

// CRC-16/CCITT-FALSE
inline uint16_t crc16(const uint8_t *bytes, size_t count) {
  uint16_t crc = 0xFFFF;
  while (count--) {
    crc ^= uint16_t(*bytes++) << 8;
    for (int bit = 0; bit < 8; bit++) crc = crc & 0x8000 ? (crc << 1) ^ 0x1021 : crc << 1;
  }
  return crc;
}

template <size_t CHANNELS>
class Sampler {
 public:
  // A5 5A | u8 channels | u16 counter | u16 each channel | u16 CRC, little-endian
  struct Frame {
    uint8_t bytes[7 + 2 * CHANNELS];
  };

  Sampler(uint32_t now, uint32_t period) : due_(now + period), period_(period) {}

  // False until a sample is due. A moment that was missed is counted, never sampled late.
  template <typename Read>
  bool take(uint32_t now, Read read, Frame &frame) {
    const int32_t late = int32_t(now - due_);  // right across the clock's wrap
    if (late < 0) return false;
    const uint32_t missed = uint32_t(late) / period_;
    due_ += (missed + 1) * period_;
    counter_ += missed;

    uint8_t *out = frame.bytes;
    *out++ = 0xA5;
    *out++ = 0x5A;
    *out++ = CHANNELS;
    out = put(out, counter_++);
    for (size_t channel = 0; channel < CHANNELS; channel++) out = put(out, read(channel));
    put(out, crc16(frame.bytes + 2, out - frame.bytes - 2));
    return true;
  }

 private:
  static uint8_t *put(uint8_t *out, uint16_t value) {
    *out++ = value & 0xFF;
    *out++ = value >> 8;
    return out;
  }

  uint32_t due_, period_;
  uint16_t counter_ = 0;
};
