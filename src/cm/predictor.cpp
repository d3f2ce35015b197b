#include "cm/predictor.hpp"

#include <algorithm>
#include <bit>
#include <cassert>
#include <cstring>

#include "cm/logistic.hpp"

namespace driftzip::cm {
namespace {

/// After bytes that were not modelled, the parser reads only this many of them.
constexpr std::uint32_t kCatchUp = 1024;

/// For five of a slot's bytes, by which are possible and which say yes: the possible ones' answers
/// packed together, and in the high byte how many they are.
constexpr auto kPacked = [] {
  std::array<std::uint16_t, 1024> table{};
  for (unsigned index = 0; index < table.size(); ++index) {
    unsigned count = 0;
    unsigned packed = 0;
    for (unsigned i = 0; i < 5; ++i) {
      if ((index >> (5 + i) & 1) != 0) packed |= (index >> i & 1) << count++;
    }
    table[index] = static_cast<std::uint16_t>(count << 8 | packed);
  }
  return table;
}();

/// The state for a series of answers, newest lowest, behind a leading one. It tells how many are
/// yes, how many no, and the newest. States from kRunStates up are for runs longer than a slot.
constexpr std::uint32_t kRunStates = 111;
constexpr auto kStateOf = [] {
  std::array<std::uint8_t, 2 << Slot::kDepth> table{};
  for (unsigned series = 2; series < table.size(); ++series) {
    const unsigned count = std::bit_width(series) - 1;
    const unsigned yeses = std::popcount(series) - 1;
    table[series] = static_cast<std::uint8_t>(count * (count - 1) + 1 + 2 * yeses - (series & 1));
  }
  return table;
}();

/// 2^16 / (count + 1.5): the step by which a probability becomes the mean of its answers.
constexpr auto kRates = [] {
  std::array<std::uint16_t, 1024> rates{};
  for (unsigned n = 0; n < rates.size(); ++n)
    rates[n] = static_cast<std::uint16_t>(2 * kOne / (2 * n + 3));
  return rates;
}();

std::uint64_t hash_of(const Context& context, std::size_t index, const Features& features) {
  return chain(features[context[0]] * 0xBF58476D1CE4E5B9 +
                   features[context[1]] * 0x94D049BB133111EB +
                   features[context[2]] * 0xD6E8FEB86659FD93,
               index << 20);
}

unsigned width(std::uint32_t value) { return static_cast<unsigned>(std::bit_width(value)); }

}  // namespace

Predictor::Predictor(const Shape& shape, const Priors& priors)
    : shape_(shape), mixer_(input_count(shape), shape.mixers, priors.weights) {
  assert(priors.states.size() == kStages * kStatesPerStage);
  state_map_.reserve(priors.states.size());
  for (const std::int8_t prior : priors.states) {
    state_map_.push_back(static_cast<std::uint32_t>(squash(prior * 64 / 3)) << 16 | 6);
  }
  hit_rates_.fill(kOne / 2);
}

void Predictor::skip(std::string_view bytes) {
  for (const char byte : bytes) history_.push(static_cast<std::uint8_t>(byte));
  if (!bytes.empty()) matches_.drop_long_match();
}

void Predictor::catch_up() {
  const std::uint32_t end = history_.size();
  if (parsed_ == end) return;
  if (end - parsed_ > kCatchUp) parsed_ = end - kCatchUp;
  while (parsed_ < end) parser_.read(history_, parsed_++, features_);
  matches_.resume(history_, features_);
}

void Predictor::ask_first_question() {
  asking_ = true;
  catch_up();
  find_slots();
  for (std::size_t i = 0; i < kHints; ++i)
    hints_[i] = static_cast<std::uint16_t>(features_[kLongByte + i]);
  vote();
  guesses_ = 0;
  bits_ = 0;
  if (const auto broken_copy = byte_to_copy()) {
    kernels_.ask(slots_[0].bytes.data(), sizeof(Slot) * shape_.slots, 255, *broken_copy,
                 slot_answers_.data());
    question_.mask = 255;
    question_.value = *broken_copy;
    rule_out(0);
  }
  ask_next_question();
}

void Predictor::find_slots() {
  std::array<std::uint32_t, kSlots> keys;
  for (std::size_t i = 0; i < shape_.slots; ++i) {
    keys[i] = static_cast<std::uint32_t>(hash_of(kSlotContexts[i], i, features_));
    slot_table_.prefetch(keys[i]);
  }
  counter_table_.grow_to(std::min(4 * new_counters_, kMaxCounters));
  for (std::size_t i = 0; i < shape_.counters; ++i) {
    counter_hashes_[i] = hash_of(kCounterContexts[i], i, features_);
  }
  for (std::size_t i = 0; i < shape_.slots; ++i) {
    homes_[i] = &slot_table_.find(keys[i]);
    Slot& slot = slots_[i] = *homes_[i];
    const std::uint8_t known = slot.key == keys[i] ? 255 : 0;
    slot.count &= known;
    slot.run &= known;
    slot.key = keys[i];
    possible_[i] = static_cast<std::uint16_t>((1U << slot.count) - 1);
  }
}

// Each slot votes for its newest byte and each hint for its own, by how often such votes were
// right.
void Predictor::vote() {
  for (const std::uint16_t ballot : ballots_) votes_[ballot] = 0;
  const auto cast = [this](std::size_t voter, unsigned ballot, std::size_t trust) {
    ballots_[voter] = static_cast<std::uint16_t>(ballot);
    voter_states_[voter] = static_cast<std::uint16_t>(voter * kTrusts + trust);
    const std::uint32_t rate = hit_rates_[voter_states_[voter]];
    votes_[ballot] += 1 == 0   ? (rate * rate >> 22) + 1
                      : 1 == 1 ? (rate << 6) / (kOne + 2048 - rate) + 1
                               : (rate >> 6) + 1;
  };
  for (std::size_t i = 0; i < kHints; ++i) cast(i, hints_[i], features_[kLongTrust + i]);
  for (std::size_t i = 0; i < shape_.slots; ++i) {
    const Slot& slot = slots_[i];
    const unsigned run = slot.run < 4 ? slot.run : std::min(width(slot.run) + 1, 7U);
    cast(kHints + i, slot.count == 0 ? 0 : slot.bytes[0] + 1,
         4 * run + (slot.run >= slot.count                                             ? 0
                    : slot.count < 5                                                   ? 1
                    : slot.bytes[2] == slot.bytes[0] || slot.bytes[3] == slot.bytes[0] ? 2
                                                                                       : 3));
  }
  votes_[0] = votes_[257] = 0;
}

// Drops the bytes of slots and hints that would have answered the question otherwise.
void Predictor::rule_out(std::uint8_t yes) {
  const unsigned flip = yes ? 0 : 0xFFFF;
  for (std::size_t i = 0; i < shape_.slots; ++i) {
    possible_[i] &= (slot_answers_[2 * i] | slot_answers_[2 * i + 1] << 8) ^ flip;
  }
  for (std::uint16_t& hint : hints_) {
    if (hint != 257 && question_.answer_for(static_cast<std::uint8_t>(hint - 1)) != yes) hint = 0;
  }
  if (bits_ == 0) {
    ruled_out_[guesses_++] = question_.value;
    votes_[question_.value + 1] = 0;
  }
}

void Predictor::ask_next_question() {
  if (bits_ == 0) {
    std::uint32_t best = 0;  // Votes, over the ballot.
    std::uint32_t second = 0;
    for (std::size_t i = 0; i < kHints + shape_.slots; ++i)
      best = std::max(best, votes_[ballots_[i]] << 9 | ballots_[i]);
    for (std::size_t i = 0; i < kHints + shape_.slots; ++i)
      second = std::max(second, ballots_[i] == best % 512 ? 0 : votes_[ballots_[i]]);
    const std::uint32_t votes = best >> 9;
    if (guesses_ < 2 && votes > (guesses_ == 0 ? 0U : 100U)) {
      question_ = {.stage = guesses_ == 0 ? kFirstGuess : kLaterGuess,
                   .mask = 255,
                   .value = static_cast<std::uint8_t>(best - 1)};
      lead_ = 8 * std::min(width(votes >> 2), 15U) + std::min(8 * second / votes, 7U);
    } else {
      bits_ = 1;
    }
  }
  if (bits_ != 0) {
    const unsigned known = width(bits_) - 1;
    const auto bit = static_cast<std::uint8_t>(128 >> known);
    question_ = {.stage = kBits, .mask = bit, .value = bit};
    // Whether a wrong guess would answer no, and whether one would answer yes.
    lead_ = 0;
    for (int i = 0; i < guesses_; ++i) {
      if ((ruled_out_[i] + 256U) >> (8 - known) == bits_)
        lead_ |= (ruled_out_[i] & bit) != 0 ? 2 : 1;
    }
    lead_ = 8 * lead_ + known;
  }
  find_counters();
  find_states();

  std::int32_t* input = inputs_.data();
  for (std::size_t i = 0; i < source_count(shape_); ++i) {
    const auto probability = static_cast<int>(state_map_[states_[i]] >> 16);
    const int on = i < shape_.slots ? (possible_[i] == 0 && question_.stage >= 2 ? 0 : -1) : -1;
    *input++ = stretch(probability) & on;
    *input++ = ((probability - kOne / 2) * 16 >> 10) & on;
  }
  for (std::size_t i = 0; i < shape_.counters; ++i) {
    // A counter is a probability of 16 bits, a check of 8 and a count of 8.
    const std::uint32_t fresh = counter_values_[i];
    const std::uint32_t found = *counters_[i];
    const std::uint32_t counter = counter_values_[i] =
        ((found ^ fresh) & 0xFF00) == 0 ? found : fresh;
    const auto probability = static_cast<int>(counter >> 16);
    *input++ = stretch(probability);
    *input++ = (probability - kOne / 2) * std::min<int>(counter & 255, 4) * 4 >> 10;
  }
  *input = 256;
  question_.logit = static_cast<std::int16_t>(mixer_.predict(inputs_.data(), choose_mixers()));
}

void Predictor::find_counters() {
  // The questions about one half of a byte share a cache line.
  const unsigned known = width(bits_) - 1;
  const std::uint32_t line = bits_ == 0  ? 256 * (1 + question_.stage * 1) + question_.value
                             : known < 4 ? 0
                                         : bits_ >> (known - 4);
  const std::uint32_t place = bits_ == 0  ? 0
                              : known < 4 ? bits_
                                          : (bits_ & ((1U << (known - 4)) - 1)) | 1U << (known - 4);
  for (std::size_t i = 0; i < shape_.counters; ++i) {
    const std::uint64_t hash = chain(counter_hashes_[i], line);
    counters_[i] = &counter_table_[hash ^ place];
    __builtin_prefetch(counters_[i]);
    counter_values_[i] = 0x80000000 | std::max<std::uint32_t>(hash >> 56, 1) << 8;
  }
}

void Predictor::find_states() {
  kernels_.ask(slots_[0].bytes.data(), sizeof(Slot) * shape_.slots, question_.mask, question_.value,
               slot_answers_.data());
  std::uint32_t* state = states_.data();
  std::uint32_t base = question_.stage * kStatesPerStage;
  const unsigned last_class = std::min<unsigned>(kClassOf[features_[kOrder1]], kSpace);
  *state++ = base + 256 * last_class + (bits_ == 0 ? question_.value : bits_);
  base += kSpellingStates;
  *state++ = base + lead_;
  base += kVoteStates;
  state = states_.data() + shape_.slots;
  state[0] = states_[0];
  state[1] = states_[1];
  state += 2;
  for (std::size_t i = 0; i < kHints; ++i, base += kHintStates) {
    bool yes = question_.answer_for(static_cast<std::uint8_t>(hints_[i] - 1));
    bool silent = hints_[i] == 0;
    if (hints_[i] == 257) {
      yes = kClassOf[question_.value] != kDigit;
      silent = bits_ != 0;
    }
    *state++ = base + (silent ? 0
                              : 1 + 2 * static_cast<std::uint32_t>(features_[kLongTrust + i]) +
                                    (yes ? 1 : 0));
  }
  for (std::size_t i = 0; i < shape_.slots; ++i, base += kSlotStates) {
    const unsigned yeses = slot_answers_[2 * i] | slot_answers_[2 * i + 1] << 8;
    const unsigned possible = possible_[i];
    const unsigned newer = kPacked[(possible & 31) << 5 | (yeses & 31)];
    const unsigned older = kPacked[(possible & 0x3E0) | (yeses >> 5 & 31)];
    const unsigned series = (newer & 31) | ((older & 31) | 1U << (older >> 8)) << (newer >> 8);
    unsigned own = kStateOf[series];
    const unsigned run = slots_[i].run;
    own = run >= 16 && (possible & 1) != 0 ? kRunStates + 2 * (width(run) - 5) + (yeses & 1) : own;
    own = possible == 0 && slots_[i].count != 0 ? kRunStates + 8 + (slots_[i].count - 1) / 2 : own;
    states_[i] = base + own;
  }
}

Mixer::Choices Predictor::choose_mixers() const {
  const Features& f = features_;
  const std::uint32_t stage = question_.stage;
  const std::uint32_t known = width(bits_) - 1;
  const std::uint32_t step = bits_ == 0 ? stage : 2 + known;
  std::uint32_t orders = 0;
  for (std::size_t i = 0; i < kOrderContexts; ++i) orders += possible_[i] != 0 ? 1 : 0;
  std::uint32_t agreement = 0;
  for (std::size_t i = 0; i < 5; ++i) {
    agreement =
        3 * agreement + (hints_[i] == 0                                                   ? 0
                         : question_.answer_for(static_cast<std::uint8_t>(hints_[i] - 1)) ? 2
                                                                                          : 1);
  }
  const auto staged = [stage](std::uint64_t value) {
    return static_cast<std::uint32_t>(value % 512) * 3 + stage;
  };
  Mixer::Choices c = {
      bits_ == 0  ? (stage == kFirstGuess ? (kClassOf[question_.value] == kDigit ? 1U : 0U) : 2U)
      : known < 4 ? 3U
      : bits_ >> (known - 4) == 19 ? 4U
                                   : 5U,
      staged(f[kField]),
      10 * orders + step,
      staged(agreement),
      staged(chain(f[kShape4], 0)),
      staged(bits_ == 0 ? question_.value : bits_),
      staged(f[kOrder1]),
      staged(lead_),
      staged(f[kMisses] + 16 * (f[kLongTrust] / 4)),
      staged(chain(f[kSkeleton4], f[kDigitCount])),
  };
  return c;
}

std::optional<std::uint8_t> Predictor::answer(bool yes) {
  learn_answer(yes);
  if (bits_ != 0) bits_ = 2 * bits_ + (yes ? 1 : 0);
  if (bits_ == 0 ? yes : bits_ >= 256) {
    const std::uint8_t byte = bits_ == 0 ? question_.value : static_cast<std::uint8_t>(bits_);
    learn_byte(byte);
    return byte;
  }
  rule_out(yes);
  ask_next_question();
  return std::nullopt;
}

void Predictor::learn_answer(bool yes) {
  mixer_.learn(yes);
  if (std::abs((yes ? kOne : 0) - squash(question_.logit)) >= 0)
    for (std::size_t i = 0; i < source_count(shape_); ++i) {
      std::uint32_t& entry = state_map_[states_[i]];
      const std::uint32_t count = entry & 1023;
      const int change =
          (((yes ? (1 << 22) - 1 : 0) - static_cast<int>(entry >> 10)) >> 7) * kRates[count] >> 9;
      entry += (static_cast<std::uint32_t>(change) << 10) + (count < 1023U ? 1 : 0);
    }
  for (std::size_t i = 0; i < shape_.counters; ++i) {
    const std::uint32_t counter = counter_values_[i];
    const std::uint32_t count = counter & 255;
    const int change =
        ((yes ? kOne - 1 : 0) - static_cast<int>(counter >> 16)) * (kRates[count] / 2) / (kOne / 2);
    *counters_[i] = counter + (static_cast<std::uint32_t>(change) << 16) + (count < 255U ? 1 : 0);
    new_counters_ += count == 0 && new_counters_ < kMaxCounters ? 1 : 0;
  }
}

void Predictor::learn_byte(std::uint8_t byte) {
  for (std::size_t i = 0; i < kHints + shape_.slots; ++i) {
    std::uint16_t& rate = hit_rates_[voter_states_[i]];
    rate =
        static_cast<std::uint16_t>(rate + (((ballots_[i] == byte + 1 ? kOne - 1 : 0) - rate) >> 6));
  }
  std::size_t new_slots = 0;
  for (std::size_t i = 0; i < shape_.slots; ++i) {
    const Slot& old = slots_[i];
    Slot& slot = *homes_[i];
    new_slots += old.count == 0 ? 1 : 0;
    const unsigned run = old.bytes[0] == byte ? std::min(old.run + 1, 255) : 1;
    slot = old;
    slot.run = static_cast<std::uint8_t>(run);
    if (run > 255U) continue;
    std::memcpy(&slot.bytes[1], old.bytes.data(), Slot::kDepth - 1);
    slot.bytes[0] = byte;
    slot.count = static_cast<std::uint8_t>(std::min(old.count + 1, Slot::kDepth));
  }
  slot_table_.count_new(new_slots);
  ++modelled_;
  asking_ = false;
  features_[kMisses] = (2 * features_[kMisses] + (question_.stage == kFirstGuess ? 0 : 1)) % 16;
  history_.push(byte);
  parser_.read(history_, parsed_++, features_);
  matches_.update(history_, parser_, features_);
}

}  // namespace driftzip::cm
