// How a mixed question gets its probability, and what its answer teaches.
#include <algorithm>
#include <bit>
#include <cstdlib>
#include <initializer_list>

#include "cm/logistic.hpp"
#include "cm/predictor.hpp"

namespace driftzip::cm {
namespace {

/// For each number, how many of `edges` it reaches.
constexpr std::array<std::uint8_t, 256> levels(std::initializer_list<int> edges) {
  std::array<std::uint8_t, 256> table{};
  for (int number = 0; number < 256; ++number) {
    for (const int edge : edges) table[number] += number >= edge ? 1 : 0;
  }
  return table;
}
constexpr auto kCountLevels = levels({1, 2, 3, 4, 6, 9, 14, 24, 48});
constexpr auto kRunLevels = levels({2, 3, 4, 8, 32});

/// The least errors of a question's probability, in 2^-16, from which each part learns.
constexpr int kCountersLearnFrom = 40;
constexpr int kStatesLearnFrom = 150;
constexpr int kMixerLearnsFrom = 400;

/// 2^15 / (count + 1.5): the step by which a probability becomes the mean of its answers.
constexpr auto kRates = [] {
  std::array<std::uint16_t, 256> rates{};
  for (unsigned n = 0; n < rates.size(); ++n) {
    rates[n] = static_cast<std::uint16_t>(kOne / (2 * n + 3));
  }
  return rates;
}();

}  // namespace

void Predictor::predict() {
  find_counters();
  const unsigned kind = question_.stage == kGuess ? 0 : possible_.end <= kDigitsEnd ? 1 : 2;
  const std::uint32_t section = state::kSections + kind * state::kPerSection;
  state_count_ = 0;
  add_other_inputs(section);
  add_slot_inputs(section);
  add_counter_inputs();
  question_.logit = static_cast<std::int16_t>(mixer_.predict(inputs_.data(), choose_mixers()));
}

// 0 if there is no such rank or it is no longer possible, 1 if it answers no, and 2 if yes.
unsigned Predictor::side_of(int rank) const {
  const unsigned possible = possible_.has(rank) ? 1 : 0;
  return possible + (possible & (rank >= question_.first) & (rank <= question_.last));
}

inline void Predictor::add_input(std::uint32_t state, std::int32_t* inputs) {
  states_[state_count_++] = state;
  const int probability = state_map_.probability(state);
  inputs[0] = stretch(probability);
  inputs[1] = (probability - kOne / 2) >> 6;
}

void Predictor::add_other_inputs(std::uint32_t section) {
  const unsigned last_class = std::min<unsigned>(kClassOf[features_[kOrder1]], kSpace);
  const unsigned depth = std::min(depth_, 7U);
  unsigned support = support_;
  unsigned confidence = 0;
  if (question_.stage == kGuess) {
    const int gate = favourite_ == hints_[0] ? stretch(state_map_.probability(gate_state_)) : -512;
    confidence = 8 * static_cast<unsigned>(std::clamp((gate + 512) >> 7, 0, 23)) + confidence_;
  } else {
    const bool near = possible_.ruled_out >= possible_.begin && possible_.ruled_out < possible_.end;
    const unsigned miss = possible_.ruled_out == kNoRank         ? 0
                          : !near                                ? 1
                          : possible_.ruled_out > question_.last ? 2
                                                                 : 3;
    support = 32 * miss + 8 * kind_of(possible_.begin) + depth;
    confidence = 64 * side_of(favourite_) + 8 * confidence_ + depth;
  }
  add_input(section + state::kSpelling + 256 * last_class + question_.name, &inputs_[0]);
  add_input(section + state::kSupport + support, &inputs_[2]);
  add_input(section + state::kConfidence + confidence, &inputs_[4]);
  for (std::uint32_t i = 0; i < kHints; ++i) {
    unsigned side = side_of(hints_[i]);
    if (hints_[i] == kNumberEnd && depth_ == 0) side = question_.first < kDigitsEnd ? 1 : 2;
    const auto trust = static_cast<std::uint32_t>(features_[kLongTrust + i]);
    add_input(section + state::kHint + i * state::kPerHint + (side == 0 ? 0 : 2 * trust + side),
              &inputs_[6 + 2 * i]);
  }
}

void Predictor::add_slot_inputs(std::uint32_t section) {
  kernels_.poll(witnesses(), question_, possible_);
  std::int32_t* const first_input = &inputs_[2 * kOtherSources];
  std::fill_n(first_input, 3 * shape_.slots, 0);
  std::uint32_t* states = &states_[state_count_];
  unsigned known = 0;
  unsigned certain = 0;
  for (const Witness& witness : witnesses()) {
    const unsigned noes = witness.total - witness.yeses;
    const unsigned is_order = witness.context < kOrderContexts ? 1 : 0;
    known += is_order;
    certain += is_order & ((noes == 0) | (witness.yeses == 0));
    const unsigned run = kRunLevels[witness.slot->run];
    const unsigned recency = witness.newest == 0 ? run : 5 + std::min<unsigned>(witness.newest, 2);
    const std::uint32_t base =
        section + state::kSlot + witness.context * state::kPerSlot + witness.newest_says_yes;
    const std::uint32_t by_counts =
        base + 20 * kCountLevels[witness.yeses] + 2 * kCountLevels[noes];
    const std::uint32_t by_age = base + state::kByCounts + 16 * witness.age + 2 * recency;
    *states++ = by_counts;
    *states++ = by_age;
    std::int32_t* const inputs = first_input + 3 * witness.context;
    const int probability = state_map_.probability(by_counts);
    inputs[0] = stretch(probability);
    inputs[1] = (probability - kOne / 2) >> 6;
    inputs[2] = stretch(state_map_.probability(by_age));
  }
  state_count_ += 2 * witness_count_;
  known_orders_ = known;
  certain_orders_ = certain;
}

// A counter is a probability of 16 bits, a check of 8 and a count of 8.
void Predictor::find_counters() {
  // Sixteen neighbouring nodes share a cache line.
  const unsigned line = question_.stage == kGuess ? 256 + question_.name : node_ / 16;
  for (std::size_t i = 0; i < shape_.counters; ++i) {
    const std::uint64_t hash = chain(counter_hashes_[i], line);
    counters_[i] = &counter_table_[hash ^ (node_ % 16)];
    __builtin_prefetch(counters_[i]);
    counter_values_[i] = 0x80000000 | std::max<std::uint32_t>(hash >> 56, 1) << 8;
  }
}

void Predictor::add_counter_inputs() {
  std::int32_t* input = &inputs_[2 * kOtherSources + 3 * shape_.slots];
  for (std::size_t i = 0; i < shape_.counters; ++i) {
    const std::uint32_t fresh = counter_values_[i];
    const std::uint32_t found = *counters_[i];
    const std::uint32_t counter = ((found ^ fresh) & 0xFF00) == 0 ? found : fresh;
    counter_values_[i] = counter;
    const auto probability = static_cast<int>(counter >> 16);
    *input++ = stretch(probability);
    *input++ = (probability - kOne / 2) * std::min<int>(counter & 255, 4) >> 8;
  }
  *input = 256;
}

Mixer::Choices Predictor::choose_mixers() const {
  const Features& f = features_;
  const unsigned stage = question_.stage - kGuess;
  const bool guessing = question_.stage == kGuess;
  const unsigned kind = kind_of(question_.first);
  const unsigned depth = std::min(depth_, 7U);
  // Which kinds of byte the question can tell apart.
  const unsigned topic = guessing ? kind : kind == kind_of(possible_.end - 1) ? 3 + kind : 6 + kind;
  const unsigned step = guessing ? 0 : 4 * stage - 3 + std::min(depth, 3U);
  unsigned agreement = 0;
  for (std::size_t i = 0; i < 5; ++i) agreement = 3 * agreement + side_of(hints_[i]);
  const auto staged = [stage](std::uint64_t value) {
    return static_cast<std::uint32_t>(value % 512) * 3 + stage;
  };
  return {
      topic,
      staged(f[kField]),
      9 * (8 * certain_orders_ + known_orders_) + step,
      staged(agreement),
      staged(chain(f[kShape4], 0)),
      staged(question_.name),
      staged(f[kOrder1]),
      staged(guessing ? support_ : 64 * side_of(favourite_) + 8 * confidence_ + depth),
      staged(chain(f[kValueSize], f[kField])),
      staged(f[kMisses] + 16 * (f[kLongTrust] / 4)),
      staged(chain(f[kLineShape], 0)),
      staged(chain(f[kSkeleton4], f[kDigitCount])),
      staged(chain(f[kClasses] % 512, kind)),
      staged(16 * (witness_count_ * 32 / (shape_.slots + 1)) + depth),
      staged(chain(f[kColumn], f[kOpening])),
      staged(chain(f[kWord], 0)),
  };
}

void Predictor::learn_answer(bool yes) {
  const std::span<const std::uint32_t> states(states_.data(), state_count_);
  if (tally_ != nullptr) {
    for (const std::uint32_t state : states) ++(*tally_)[state][yes ? 1 : 0];
  }
  // What was all but certain teaches nothing, and most questions are.
  const int error = std::abs((yes ? kOne : 0) - squash(question_.logit));
  if (error < kCountersLearnFrom) return;
  for (std::size_t i = 0; i < shape_.counters; ++i) {
    const std::uint32_t counter = counter_values_[i];
    const std::uint32_t count = counter & 255;
    const int change =
        ((yes ? kOne - 1 : 0) - static_cast<int>(counter >> 16)) * kRates[count] / (kOne / 2);
    *counters_[i] = counter + (static_cast<std::uint32_t>(change) << 16) + (count < 255 ? 1 : 0);
    new_counters_ += count == 0 && new_counters_ < kMaxCounters ? 1 : 0;
  }
  if (error < kStatesLearnFrom) return;
  for (const std::uint32_t state : states) state_map_.learn(state, yes, 7);
  if (error >= kMixerLearnsFrom) mixer_.learn(yes);
}

}  // namespace driftzip::cm
