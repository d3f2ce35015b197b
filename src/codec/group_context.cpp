#include "codec/group_context.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

#include "base/cancellation.hpp"
#include "codec/option_checks.hpp"
#include "coders/side_stream.hpp"

namespace driftzip {

void GroupContext::begin_block(std::uint32_t size) {
  if (bytes_ + size > kReach) clear();
  bytes_ += size;
}

void GroupContext::clear() {
  bytes_ = held_ = 0;
  waiting_ = {};
  settings_.reset();
  model_.reset();
}

void GroupContext::start(const ContextSettings& settings) {
  check_prime(options_, settings.prime);
  cm::ContextModel model(settings.strength);
  if (settings.prime) {
    const std::string_view prime = options_.prime;
    const std::size_t head = prime.size() - std::min(prime.size(), kLearntPrimeBytes);
    if (head > 0) model.skip(prime.substr(0, head));
    model.learn(prime.substr(head));
  }
  model_ = std::move(model);
  settings_ = settings;
}

cm::ContextModel& GroupContext::model(const ContextSettings& settings) {
  assert(held_ <= most_held_);
  if (!model_) start(settings);
  if (settings != settings_) throw_damaged("a group's blocks disagree about the context model");
  cm::ContextModel& model = model_.value();
  for (const auto& [bytes, learnt] : std::exchange(waiting_, {})) {
    check_cancelled(options_);
    learnt ? model.learn(bytes) : model.skip(bytes);
  }
  held_ = 0;
  return model;
}

void GroupContext::pass(std::string_view bytes, bool learnt) {
  // The vector doubles, and the allocator keeps a little for each string.
  held_ += 3 * sizeof(Waiting) + bytes.size();
  if (held_ <= most_held_) {
    waiting_.push_back({narrow(bytes).bytes, learnt});
  } else {
    waiting_ = {};
  }
}

std::uint64_t GroupContext::memory_needed(const ContextSettings& settings,
                                          std::uint64_t more) const {
  const std::uint64_t prime = settings.prime ? options_.prime.size() : 0;
  return held_ + cm::memory_needed(settings.strength, prime + std::min(kReach, bytes_ + more));
}

}  // namespace driftzip
