#include <algorithm>

#include "base/parallel.hpp"
#include "codec/message/message_codec.hpp"
#include "codec/message/message_reading.hpp"
#include "format/message.hpp"

namespace driftzip {
namespace {

/// A slot of the engine, and the message that it is reading.
struct Slot {
  std::size_t message = 0;
  std::unique_ptr<MessageReading> reading;
};

/// False if no slot has a message.
bool take_step(Runtime& runtime, MessageModel& model, std::span<Slot> slots) {
  const std::size_t vocabulary = model.vocabulary.size();
  const std::span<float> room = runtime.workspace.rows(slots.size(), vocabulary);
  std::vector<Engine::Request> requests;
  for (std::size_t i = 0; i < slots.size(); ++i) {
    if (!slots[i].reading) continue;
    requests.push_back({static_cast<int>(i), slots[i].reading->context(),
                        room.subspan(i * vocabulary, vocabulary)});
  }
  if (requests.empty()) return false;
  const auto poll = [&](std::size_t /*rows*/) { runtime.progress.advance(0); };
  model.engine.evaluate(requests, {poll, runtime.models.filter});
  parallel_for(requests.size(), model.engine.threads(), [&](std::size_t i) {
    MessageReading& reading = *slots[requests[i].slot].reading;
    model.predictor.shape(reading.tokens(), requests[i].rows);
    reading.read(requests[i].rows);
  });
  runtime.statistics.steps += requests.size();
  return true;
}

void count(const MessageReading& reading, Statistics& statistics) {
  if (!reading.bytes()) return;
  statistics.tokens += reading.tokens().size() + 1;
  statistics.smallest_lead = std::min<double>(statistics.smallest_lead, reading.smallest_lead());
}

}  // namespace

std::vector<std::optional<std::string>> decode_messages(
    Runtime& runtime, std::span<const std::string_view> messages) {
  const int check_bits = runtime.options.check.value_or(kDefaultCheckBits);
  std::vector<std::optional<std::string>> results(messages.size());
  std::vector<std::size_t> waiting;
  for (std::size_t i = 0; i < messages.size(); ++i) {
    if (is_plain_message(messages[i])) {
      results[i] = read_plain_message(messages[i], check_bits);
    } else if (!messages[i].empty()) {
      waiting.push_back(i);
    }
  }
  if (waiting.empty()) return results;

  MessageModel& model = MessageModel::of(runtime);
  std::vector<Slot> slots(std::min<std::size_t>(model.engine.shape().slots, waiting.size()));
  do {
    for (auto& [message, reading] : slots) {
      if (reading && reading->ended()) {
        results[message] = reading->bytes();
        count(*reading, runtime.statistics);
        reading.reset();
      }
      if (reading || waiting.empty()) continue;
      message = waiting.back();
      waiting.pop_back();
      reading = std::make_unique<MessageReading>(model, messages[message], check_bits);
    }
  } while (take_step(runtime, model, slots));
  return results;
}

}  // namespace driftzip
