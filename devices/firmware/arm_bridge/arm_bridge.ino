// hilbci's bridge from a PC to a Dobot Magician, for an Arduino Mega 2560.
// Serial (USB) takes one character per class; Serial1 goes to the arm's rear UART.
// The protocol is in docs/protocols.md. The limits below hold whatever the PC sends.

#include <Arduino.h>

// Millimetres: x forward, y left, z up.
const float LOW_EDGE[3] = {200, -70, 0};
const float HIGH_EDGE[3] = {250, 70, 60};
const float STEP = 15;
const float SPEED = 50;
const float ACCELERATION = 200;
const float WOBBLE = 0.5;

#ifndef HEARTBEAT_MS
#define HEARTBEAT_MS 200
#endif
#ifndef REPLY_MS
#define REPLY_MS 100
#endif
const unsigned long POLL_MS = 20;
const unsigned long MOVE_MS = 2500;
const unsigned long HOME_MS = 60000;

enum : uint8_t { READ = 0, WRITE = 1, QUEUE = 3, MOVL_XYZ = 2 };
enum : uint8_t {
  POSE = 10, ALARMS = 20, HOME_PARAMS = 30, HOME = 31, GRIPPER = 63, COORDINATE_PARAMS = 81,
  COMMON_PARAMS = 83, MOVE = 84, START = 240, FORCE_STOP = 242, CLEAR = 245, CURRENT_INDEX = 246
};

float pose[4];
uint8_t reply[32];
const char *fault = nullptr;  // latched until the PC's operator resets it
bool armKnown = false;        // the arm has answered since it was last silent, and its queue is empty
bool moving = false;
bool everBeat = false;
uint32_t awaitedIndex;
unsigned long lastBeat, lastPoll, moveBegan, moveAllowed;

// Sends one request, once, and waits for its reply of `expected` bytes.
bool ask(uint8_t id, uint8_t ctrl, const void *params = nullptr, uint8_t size = 0, uint8_t expected = 0) {
  while (Serial1.available()) Serial1.read();
  uint8_t frame[24] = {0xAA, 0xAA, (uint8_t)(size + 2), id, ctrl};
  if (size) memcpy(frame + 5, params, size);
  uint8_t sum = 0;
  for (uint8_t i = 3; i < 5 + size; i++) sum += frame[i];
  frame[5 + size] = -sum;
  Serial1.write(frame, size + 6);

  // The newest bytes slide through a window of the reply's size until they are that reply.
  const uint8_t head[5] = {0xAA, 0xAA, (uint8_t)(expected + 2), id, ctrl};
  const uint8_t length = expected + 6;
  uint8_t window[sizeof reply + 6] = {0};
  for (unsigned long began = millis(); millis() - began < REPLY_MS;) {
    if (!Serial1.available()) continue;
    memmove(window, window + 1, length - 1);
    window[length - 1] = Serial1.read();
    sum = 0;
    for (uint8_t i = 3; i < length; i++) sum += window[i];
    if (sum == 0 && memcmp(window, head, sizeof head) == 0) {
      memcpy(reply, window + 5, expected);
      return true;
    }
  }
  return false;
}

bool stopArm() {
  moving = false;
  bool stopped = ask(FORCE_STOP, WRITE);
  return ask(CLEAR, WRITE) && stopped;
}

void fail(const char *cause) {
  if (!fault) fault = cause;
  stopArm();
}

uint32_t replyIndex() {
  uint32_t index;
  memcpy(&index, reply, sizeof index);
  return index;
}

// Returns what is wrong with the arm, if anything.
const char *checkArm() {
  if (!armKnown && !stopArm()) return "silent";
  if (!ask(ALARMS, READ, nullptr, 0, 16)) return "silent";
  for (uint8_t i = 0; i < 16; i++)
    if (reply[i]) return "alarm";
  if (moving) {
    if (!ask(CURRENT_INDEX, READ, nullptr, 0, 8)) return "silent";
    if (replyIndex() >= awaitedIndex) moving = false;
    else if (millis() - moveBegan > moveAllowed) return "stuck";
  }
  if (!ask(POSE, READ, nullptr, 0, 32)) return "silent";
  memcpy(pose, reply, sizeof pose);
  return nullptr;
}

void pollArm() {
  const char *problem = checkArm();
  armKnown = !problem;
  if (problem) fail(problem);
  lastPoll = millis();
}

bool heartbeatAlive() { return everBeat && millis() - lastBeat <= HEARTBEAT_MS; }

// Written so that NaN is outside.
bool inside(const float *place) {
  for (uint8_t i = 0; i < 3; i++)
    if (!(place[i] >= LOW_EDGE[i] - WOBBLE && place[i] <= HIGH_EDGE[i] + WOBBLE)) return false;
  return true;
}

bool queueOrder(char order, const float *target) {
  const float speeds[4] = {SPEED, SPEED, ACCELERATION, ACCELERATION}, percent[2] = {100, 100};
  if (!ask(COORDINATE_PARAMS, WRITE, speeds, sizeof speeds)) return false;
  if (!ask(COMMON_PARAMS, WRITE, percent, sizeof percent) || !ask(START, WRITE)) return false;
  uint8_t params[17] = {0};
  if (order == 'H') return ask(HOME_PARAMS, WRITE, target, 16) && ask(HOME, QUEUE, params, 4, 8);
  if (order == 'C' || order == 'O') {
    params[0] = 1;
    params[1] = order == 'C';
    return ask(GRIPPER, QUEUE, params, 2, 8);
  }
  params[0] = MOVL_XYZ;
  memcpy(params + 1, target, 16);
  return ask(MOVE, QUEUE, params, sizeof params, 8);
}

// Returns why the order is refused, if it is.
const char *obey(char order) {
  if (!fault) pollArm();
  if (fault) return fault;
  if (moving) return "busy";
  if (!heartbeatAlive()) return "timeout";
  float target[4] = {pose[0], pose[1], pose[2], pose[3]};
  target[1] += STEP * ((order == 'L') - (order == 'R'));
  target[2] += STEP * ((order == 'U') - (order == 'D'));
  if (order != 'H' && !(inside(pose) && inside(target))) return "limit";
  for (uint8_t i = 0; i < 3; i++)
    target[i] = order == 'H' ? (LOW_EDGE[i] + HIGH_EDGE[i]) / 2 : constrain(target[i], LOW_EDGE[i], HIGH_EDGE[i]);
  if (!queueOrder(order, target)) {
    fail("silent");
    return fault;
  }
  awaitedIndex = replyIndex();
  moving = true;
  moveBegan = millis();
  moveAllowed = order == 'H' ? HOME_MS : MOVE_MS;
  return nullptr;
}

void answer(char order, const char *words, const float *numbers = nullptr, uint8_t count = 0) {
  char text[96];
  int used = snprintf(text, sizeof text, "%c %s", order, words);
  for (uint8_t i = 0; i < count; i++) {
    long tenths = isnan(numbers[i]) ? 99999 : lround(10 * constrain(numbers[i], -9999, 9999));
    used += snprintf(text + used, sizeof text - used, " %ld", tenths);
  }
  uint8_t sum = 0;
  for (int i = 0; i < used; i++) sum += text[i];
  snprintf(text + used, sizeof text - used, "*%02X\n", sum);
  Serial.print("$");
  Serial.print(text);
}

void answerOrder(char order, const char *refusal) {
  char words[16] = "ok";
  if (refusal) snprintf(words, sizeof words, "no %s", refusal);
  answer(order, words);
}

void serve(char order) {
  if (order == '?') {
    const float limits[8] = {LOW_EDGE[0], HIGH_EDGE[0], LOW_EDGE[1], HIGH_EDGE[1],
                             LOW_EDGE[2], HIGH_EDGE[2], STEP, SPEED};
    answer(order, "hilbci-arm 1", limits, 8);
  } else if (order == '.') {
    everBeat = true;
    lastBeat = millis();
    answer(order, fault ? fault : moving ? "moving" : "idle", pose, 3);
  } else if (order == 'S') {
    if (!stopArm() && !fault) fault = "silent";
    answerOrder(order, fault && !strcmp(fault, "silent") ? fault : nullptr);
  } else if (order == 'X') {
    fault = stopArm() && ask(ALARMS, WRITE) ? nullptr : "silent";
    if (!fault) pollArm();
    answerOrder(order, fault);
  } else if (order && strchr("LRUDCOH", order)) {
    answerOrder(order, obey(order));
  }
}

void setup() {
  Serial.begin(115200);
  Serial1.begin(115200);
  pollArm();
}

void loop() {
  if (Serial.available()) serve(Serial.read());
  if (moving && !heartbeatAlive()) fail("timeout");
  if (!fault && millis() - lastPoll >= POLL_MS) pollArm();
}
