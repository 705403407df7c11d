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

// The arm does not know its base angle from power-up until homing, and must remember that by itself,
// since this board restarts when its port is opened. At first its power-up alarm says so. That alarm
// goes when homing begins or another alarm is cleared, so this number, given to the arm as its tool's
// angular acceleration, says the same until homing has ended. No move here turns the tool.
const float UNHOMED_MARK = 199;

#ifndef HEARTBEAT_MS
#define HEARTBEAT_MS 200
#endif
#ifndef REPLY_MS
#define REPLY_MS 100
#endif
const unsigned long POLL_MS = 20;
const unsigned long MOVE_MS = 2500;
const unsigned long HOME_MS = 60000;
const unsigned long OPENING_MS = 1000;  // the gripper needs the pump to open

enum : uint8_t { READ = 0, WRITE = 1, QUEUE = 3, MOVL_XYZ = 2 };
enum : uint8_t {
  POSE = 10, ALARMS = 20, HOME_PARAMS = 30, HOME = 31, GRIPPER = 63, COORDINATE_PARAMS = 81,
  COMMON_PARAMS = 83, MOVE = 84, START = 240, FORCE_STOP = 242, CLEAR = 245, CURRENT_INDEX = 246
};

// Why a request failed. All but WITHDRAWN are faults.
const char SILENT[] = "silent", ALARM[] = "alarm", STUCK[] = "stuck", TIMEOUT[] = "timeout";
const char WITHDRAWN[] = "withdrawn";

// A poll is one frame at a time, so that the PC is heard between any two.
enum PollStep { CHECK_ALARMS, CHECK_ARRIVAL, READ_POSE };

float pose[4];
uint8_t reply[32];
const char *fault = nullptr;  // latched until the PC's operator resets it
PollStep pollStep = CHECK_ALARMS;
int heldRequest = -1;   // read from the PC, and not yet served
bool armSeen = false;   // the arm has answered since this board started
bool queueRuns = false;
bool poseIsCurrent = false;  // read since the arm was last stopped
bool moving = false;
bool arrived = false;   // the move is done, and its last pose not yet read
bool opening = false;   // the pump runs for a release
bool needsHoming = true;
bool homing = false;
bool oldAlarm = false;  // the arm has a power-up alarm that needsHoming accounts for
bool everBeat = false;
uint32_t awaitedIndex;
unsigned long lastBeat, lastPoll, moveBegan, moveAllowed, openingBegan;

// The PC's next request, or -1. It stays the next until loop() serves it.
int nextRequest() {
  if (heldRequest < 0 && Serial.available()) heldRequest = Serial.read();
  return heldRequest;
}

bool overtaken() {
  const int request = nextRequest();
  return request == 'S' || request == 'W';
}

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

// Like ask(), unless a stop is waiting. Returns why it failed, if it did.
const char *askUnlessStopped(uint8_t id, uint8_t ctrl, const void *params = nullptr, uint8_t size = 0,
                             uint8_t expected = 0) {
  if (overtaken()) return WITHDRAWN;
  return ask(id, ctrl, params, size, expected) ? nullptr : SILENT;
}

// The pump is left alone, so that a stop does not drop what the gripper holds.
bool stopArm() {
  if (moving) poseIsCurrent = false;
  moving = arrived = homing = queueRuns = false;
  bool stopped = ask(FORCE_STOP, WRITE);
  return ask(CLEAR, WRITE) && stopped;
}

void fail(const char *cause) {
  if (!fault) fault = cause;
  stopArm();
}

bool switchPumpOff() {
  const uint8_t off[2] = {0, 0};
  opening = false;
  return ask(GRIPPER, WRITE, off, sizeof off);
}

uint32_t replyIndex() {
  uint32_t index;
  memcpy(&index, reply, sizeof index);
  return index;
}

// The functions from here to pollArm() return what is wrong, if anything.

// The power-up alarm is the lowest bit. It is a fault only when it is new.
const char *checkAlarms(bool newIsFault = true) {
  if (const char *problem = askUnlessStopped(ALARMS, READ, nullptr, 0, 16)) return problem;
  if (!newIsFault) oldAlarm = reply[0] & 1;
  if (oldAlarm) reply[0] &= ~1;
  for (uint8_t i = 0; i < 16; i++)
    if (reply[i]) return ALARM;
  return nullptr;
}

const char *clearAlarms() {
  if (const char *problem = askUnlessStopped(ALARMS, WRITE)) return problem;
  oldAlarm = false;
  return nullptr;
}

const char *checkArrival() {
  if (const char *problem = askUnlessStopped(CURRENT_INDEX, READ, nullptr, 0, 8)) return problem;
  arrived = replyIndex() >= awaitedIndex;
  if (!arrived && millis() - moveBegan > moveAllowed) return STUCK;
  return nullptr;
}

const char *readPose() {
  if (const char *problem = askUnlessStopped(POSE, READ, nullptr, 0, 32)) return problem;
  memcpy(pose, reply, sizeof pose);
  poseIsCurrent = true;
  if (arrived) moving = arrived = false;
  return nullptr;
}

const char *writeSpeeds(bool marked) {
  const float speeds[4] = {SPEED, SPEED, ACCELERATION, marked ? UNHOMED_MARK : ACCELERATION};
  return askUnlessStopped(COORDINATE_PARAMS, WRITE, speeds, sizeof speeds);
}

const char *noteHomed() {
  if (const char *problem = writeSpeeds(false)) return problem;
  needsHoming = homing = false;
  return nullptr;
}

// The arm forgets its speed and the mark in a power cut, which always shows as a fault.
// An alarm is reported last, so that the mark is in place before anything clears it.
const char *prepareArm() {
  if (!stopArm()) return SILENT;
  if (const char *problem = askUnlessStopped(COORDINATE_PARAMS, READ, nullptr, 0, 16)) return problem;
  const bool marked = memcmp(reply + 12, &UNHOMED_MARK, sizeof UNHOMED_MARK) == 0;
  const char *alarm = checkAlarms(false);
  if (alarm && alarm != ALARM) return alarm;
  needsHoming = marked || oldAlarm;
  const float percent[2] = {100, 100};
  const char *problem = writeSpeeds(needsHoming);
  if (!problem) problem = askUnlessStopped(COMMON_PARAMS, WRITE, percent, sizeof percent);
  if (!problem) problem = readPose();
  return problem ? problem : alarm;
}

const char *meetArm() {
  const char *problem = prepareArm();
  armSeen = problem != SILENT && problem != WITHDRAWN;
  return problem;
}

// A reset that is withdrawn leaves the fault as it was.
const char *resetArm() {
  const char *problem = prepareArm();
  if (problem == ALARM) {
    problem = clearAlarms();
    if (!problem) problem = checkAlarms();
  }
  if (problem != WITHDRAWN) fault = problem;
  if (!problem) armSeen = true;
  return problem;
}

// One frame of the round of questions that the arm is asked.
void pollArm() {
  const char *problem = nullptr;
  if (opening && millis() - openingBegan >= OPENING_MS) {
    if (!switchPumpOff()) problem = SILENT;
  } else if (homing && arrived) {
    problem = noteHomed();
  } else if (pollStep == CHECK_ALARMS) {
    problem = checkAlarms();
    pollStep = CHECK_ARRIVAL;
  } else if (pollStep == CHECK_ARRIVAL) {
    // A release is not done until the pump is off.
    if (moving && !opening) problem = checkArrival();
    pollStep = READ_POSE;
  } else {
    problem = readPose();
    pollStep = CHECK_ALARMS;
    lastPoll = millis();
  }
  if (problem && problem != WITHDRAWN) fail(problem);
}

// Until the arm has been met, it counts as silent.
void greetArm() {
  const char *problem = meetArm();
  fault = problem == WITHDRAWN ? SILENT : problem;
}

bool heartbeatAlive() { return everBeat && millis() - lastBeat <= HEARTBEAT_MS; }

// Written so that NaN is outside.
bool inside(const float *place) {
  for (uint8_t i = 0; i < 3; i++)
    if (!(place[i] >= LOW_EDGE[i] - WOBBLE && place[i] <= HIGH_EDGE[i] + WOBBLE)) return false;
  return true;
}

// Returns why the order is not in the arm's queue, if it is not.
const char *queueOrder(char order, const float *target) {
  if (!queueRuns) {
    if (const char *problem = askUnlessStopped(START, WRITE)) return problem;
    queueRuns = true;
  }
  uint8_t params[17] = {0};
  if (order == 'H') {
    if (const char *problem = askUnlessStopped(HOME_PARAMS, WRITE, target, 16)) return problem;
    return askUnlessStopped(HOME, QUEUE, params, 4, 8);
  }
  if (order == 'C' || order == 'O') {
    params[0] = 1;
    params[1] = order == 'C';
    return askUnlessStopped(GRIPPER, QUEUE, params, 2, 8);
  }
  params[0] = MOVL_XYZ;
  memcpy(params + 1, target, 16);
  return askUnlessStopped(MOVE, QUEUE, params, sizeof params, 8);
}

const char *refuse(const char *problem) {
  if (problem != WITHDRAWN) fail(problem);
  return problem;
}

// Returns why the order is refused, if it is.
const char *obey(char order) {
  if (fault) return fault;
  if (moving) return "busy";
  if (!heartbeatAlive()) return TIMEOUT;
  if (needsHoming && order != 'H' && order != 'K') return "unhomed";
  if (oldAlarm) {
    if (const char *problem = clearAlarms()) return refuse(problem);
  }
  if (order == 'K') {
    const char *problem = noteHomed();
    return problem ? refuse(problem) : nullptr;
  }
  if (!poseIsCurrent) {
    if (const char *problem = readPose()) return refuse(problem);
  }
  float target[4] = {pose[0], pose[1], pose[2], pose[3]};
  target[1] += STEP * ((order == 'L') - (order == 'R'));
  target[2] += STEP * ((order == 'U') - (order == 'D'));
  if (order != 'H' && !(inside(pose) && inside(target))) return "limit";
  for (uint8_t i = 0; i < 3; i++)
    target[i] = order == 'H' ? (LOW_EDGE[i] + HIGH_EDGE[i]) / 2 : constrain(target[i], LOW_EDGE[i], HIGH_EDGE[i]);
  if (const char *problem = queueOrder(order, target)) return refuse(problem);
  awaitedIndex = replyIndex();
  moving = true;
  homing = order == 'H';
  moveBegan = millis();
  moveAllowed = order == 'H' ? HOME_MS : MOVE_MS;
  if (order == 'C') opening = false;
  if (order == 'O') {
    opening = true;
    openingBegan = moveBegan;
  }
  // The PC could send no heartbeat while it waited for this answer.
  lastBeat = moveBegan;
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
    if (!armSeen) greetArm();  // it may have been switched on after this board
  } else if (order == 'V') {
    answer(order, "2");
  } else if (order == '.') {
    everBeat = true;
    lastBeat = millis();
    answer(order, fault ? fault : moving ? "moving" : needsHoming ? "unhomed" : "idle", pose, 3);
  } else if (order == 'S') {
    if (!stopArm() && !fault) fault = SILENT;
    answerOrder(order, fault == SILENT ? fault : nullptr);
  } else if (order == 'X') {
    answerOrder(order, resetArm());
  } else if (order == 'P') {
    answerOrder(order, switchPumpOff() ? nullptr : SILENT);
  } else if (order && strchr("LRUDCOHK", order)) {
    answerOrder(order, obey(order));
  }
}

void setup() {
  Serial.begin(115200);
  Serial1.begin(115200);
  greetArm();
}

void loop() {
  const int request = nextRequest();
  heldRequest = -1;
  if (request >= 0) serve(request);
  if (moving && !heartbeatAlive()) fail(TIMEOUT);
  if (!fault && millis() - lastPoll >= POLL_MS) pollArm();
}
