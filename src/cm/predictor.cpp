// The course of a byte: which questions are asked, and what is learned. inputs.cpp has how a mixed
// question gets its probability.
#include "cm/predictor.hpp"

#include <algorithm>
#include <bit>
#include <cassert>

#include "cm/logistic.hpp"

namespace driftzip::cm {
namespace {

/// After bytes that were not modelled, the parser reads only this many of them.
constexpr std::uint32_t kCatchUp = 1024;
constexpr std::size_t kStreaks = 1 << 16;
/// A guess with a higher logit that comes true is no news to the slots that back it.
constexpr int kMostNewsLogit = 1000;

std::uint64_t hash_of(const Context& context, std::size_t index, const Features& features) {
  return chain(features[context[0]] * 0xBF58476D1CE4E5B9 +
                   features[context[1]] * 0x94D049BB133111EB +
                   features[context[2]] * 0xD6E8FEB86659FD93,
               index << 20);
}

unsigned width(std::uint32_t value, unsigned most) {
  return std::min(static_cast<unsigned>(std::bit_width(value)), most);
}

/// The rank of a hint's byte, -1 for none, or kNumberEnd.
int rank_of_hint(std::uint64_t hint) {
  return hint == 0 || hint > 256 ? static_cast<int>(hint) - 1
                                 : kAlphabet.rank(static_cast<std::uint8_t>(hint - 1));
}

}  // namespace

Predictor::Predictor(const Shape& shape, const Priors& priors, StateTally* tally)
    : shape_(shape),
      streaks_(2 * kStreaks),
      state_map_(priors.states),
      tally_(tally),
      mixer_(input_count(shape), shape.mixers, priors.weights) {
  static_assert(input_count(kFullShape) <= std::tuple_size_v<decltype(inputs_)>);
  assert(priors.states.size() == state::kCount);
}

void Predictor::learn(std::uint8_t byte) {
  if (byte_to_copy() == byte) return copy();
  while (!answer(question().answer_for(byte))) {
  }
}

void Predictor::skip(std::string_view bytes) {
  for (const char byte : bytes) history_.push(static_cast<std::uint8_t>(byte));
  if (!bytes.empty()) matches_.drop_long_match();
}

Cue Predictor::cue() {
  question();
  const Features& f = features_;
  const std::uint32_t judge = question_.stage == kSure ? gate_state_ : favourite_state_;
  const int logit = judge == kNoState ? -kMaxLogit : stretch(state_map_.probability(judge));
  return {.field = static_cast<std::uint16_t>(f[kField]),
          .skeleton = static_cast<std::uint16_t>(chain(f[kSkeleton4], 0)),
          .classes = static_cast<std::uint16_t>(f[kClasses] % 512),
          .last = static_cast<std::uint8_t>(f[kOrder1]),
          .depth = static_cast<std::uint8_t>(std::min<std::uint64_t>(f[kValueSize], 3)),
          .misses = static_cast<std::uint8_t>(f[kMisses]),
          .match = static_cast<std::uint8_t>(f[kLongTrust] / 4),
          .favourite = favourite_ == kNoRank ? std::uint8_t{0} : kAlphabet.byte(favourite_),
          .level = static_cast<std::uint8_t>((logit + kMaxLogit) / 256)};
}

void Predictor::begin_byte() {
  asking_ = true;
  catch_up();
  gate_state_ = favourite_state_ = kNoState;
  favourite_ = kNoRank;
  possible_ = {};
  node_ = depth_ = confidence_ = 0;
  const std::optional<std::uint8_t> broken_copy = byte_to_copy();
  if (!broken_copy && ask_if_sure()) return;
  find_slots();
  if (broken_copy) rule_out(kAlphabet.rank(*broken_copy));
  if (!broken_copy && choose_favourite()) {
    guess(kGuess, favourite_);
  } else {
    ask_next_node();
  }
  predict();
}

void Predictor::catch_up() {
  const std::uint32_t end = history_.size();
  if (parsed_ == end) return;
  if (end - parsed_ > kCatchUp) parsed_ = end - kCatchUp;
  while (parsed_ < end) parser_.read(history_, parsed_++, features_);
  matches_.resume(history_, features_);
}

bool Predictor::ask_if_sure() {
  const Features& f = features_;
  if (f[kLongByte] == 0) return false;
  gate_streaks_ = {&streaks_[chain(f[kOrder6], 1) % kStreaks],
                   &streaks_[kStreaks + chain(f[kSkeleton8], f[kDigitCount]) % kStreaks]};
  const auto differs = [&f](Feature hint) { return f[hint] != 0 && f[hint] != f[kLongByte]; };
  gate_state_ = state::kGate + 128 * width(*gate_streaks_[0], 7) +
                16 * width(*gate_streaks_[1], 7) +
                static_cast<std::uint32_t>(f[kLongTrust]) / 4 * 2 +
                (differs(kShortByte) || differs(kTemplateByte) ? 1 : 0);
  const int probability = state_map_.probability(gate_state_);
  if (kOne - probability >= shape_.sure_doubt) return false;
  favourite_ = rank_of_hint(f[kLongByte]);
  guess(kSure, favourite_);
  question_.logit = static_cast<std::int16_t>(stretch(probability));
  return true;
}

void Predictor::find_slots() {
  for (std::size_t i = 0; i < shape_.slots; ++i) {
    keys_[i] = std::max(static_cast<std::uint32_t>(hash_of(kSlotContexts[i], i, features_)), 1U);
    buckets_[i] = &slot_table_.fetch(keys_[i]);
  }
  counter_table_.grow_to(std::min(4 * new_counters_, kMaxCounters));
  for (std::size_t i = 0; i < shape_.counters; ++i) {
    counter_hashes_[i] = hash_of(kCounterContexts[i], i, features_);
  }
  for (std::size_t i = 0; i < kHints; ++i) hints_[i] = rank_of_hint(features_[kLongByte + i]);
  // Two passes, so that no store's address waits for a load that may miss the cache.
  std::array<const Slot*, kSlots> slots;
  std::uint64_t found = 0;
  for (std::size_t i = 0; i < shape_.slots; ++i) {
    slots[i] = &SlotTable::find(*buckets_[i], keys_[i]);
    found |= std::uint64_t{slots[i]->key == keys_[i]} << i;
  }
  Witness* next = witnesses_.data();
  for (; found != 0; found &= found - 1) {
    const int i = std::countr_zero(found);
    *next++ = {.slot = slots[i],
               .context = static_cast<std::uint8_t>(i),
               .age = static_cast<std::uint8_t>(width((modelled_ - slots[i]->time) >> 4, 14) / 2),
               .total = slots[i]->total};
  }
  witness_count_ = static_cast<std::size_t>(next - witnesses_.data());
}

// The long match's byte if that match is long, and else the newest of the highest order known.
bool Predictor::choose_favourite() {
  for (const Witness& witness : witnesses()) {
    if (witness.context >= kOrderContexts) break;
    favourite_ = witness.slot->ranks[0];
  }
  if (hints_[0] != kNoRank && (favourite_ == kNoRank || features_[kLongTrust] / 4 >= 5)) {
    favourite_ = hints_[0];
  }
  if (favourite_ == kNoRank) return false;
  unsigned unanimous = 0;
  unsigned steady = 0;
  unsigned against = 0;
  for (const Witness& witness : witnesses()) {
    const Slot& slot = *witness.slot;
    const unsigned backs = slot.ranks[0] == favourite_ ? 1 : 0;
    unanimous += backs & (slot.counts[0] == slot.total ? 1 : 0);
    steady += backs & (slot.run >= 3 ? 1 : 0);
    against += 1 - backs;
  }
  const auto scale = static_cast<unsigned>(shape_.slots) + 1;
  const unsigned backing = 8 * (8 * unanimous / scale) + 8 * steady / scale;
  const unsigned dissent = width((24 * against + scale - 1) / scale, 4);
  support_ = 4 * backing + std::min(dissent, 3U);
  favourite_state_ = state::kFavourite + 15 * backing + 3 * dissent + kind_of(favourite_);
  const int probability = state_map_.probability(favourite_state_);
  confidence_ = static_cast<unsigned>(std::clamp((stretch(probability) + 512) >> 8, 0, 7));
  return kOne - probability < shape_.guess_doubt;
}

void Predictor::guess(Stage stage, int rank) {
  question_ = {.stage = stage,
               .first = static_cast<Rank>(rank),
               .last = static_cast<Rank>(rank),
               .name = kAlphabet.byte(rank)};
}

void Predictor::rule_out(int rank) {
  guess(kGuess, rank);
  kernels_.poll(witnesses(), question_, possible_);
  possible_.ruled_out = rank;
  narrow(false);
}

// Keeps the witnesses that hold a byte with this answer.
void Predictor::narrow(bool yes) {
  const auto left = [yes](const Witness& witness) {
    return static_cast<std::uint8_t>(yes ? witness.yeses : witness.total - witness.yeses);
  };
  std::uint64_t kept = 0;
  for (std::size_t i = 0; i < witness_count_; ++i) {
    kept |= std::uint64_t{left(witnesses_[i]) != 0} << i;
  }
  Witness* next = witnesses_.data();
  for (; kept != 0; kept &= kept - 1) {
    const Witness& witness = witnesses_[std::countr_zero(kept)];
    const std::uint8_t total = left(witness);
    *next = witness;
    next++->total = total;
  }
  witness_count_ = static_cast<std::size_t>(next - witnesses_.data());
}

// Returns false if no question is needed, as only one rank is left.
bool Predictor::ask_next_node() {
  for (; possible_.end - possible_.begin > 1; ++depth_) {
    const Alphabet::Node& node = kAlphabet.node(node_);
    if (node.split == possible_.begin + 1 && possible_.ruled_out == possible_.begin) {
      possible_.begin = node.split;
      node_ = node.next[0];
    } else if (node.split == possible_.end - 1 && possible_.ruled_out == node.split) {
      possible_.end = node.split;
      node_ = node.next[1];
    } else {
      question_ = {.stage = possible_.ruled_out == kNoRank ? kTree : kTreeAfterMiss,
                   .first = static_cast<Rank>(possible_.begin),
                   .last = static_cast<Rank>(node.split - 1),
                   .name = static_cast<std::uint8_t>(node_)};
      return true;
    }
  }
  return false;
}

std::optional<std::uint8_t> Predictor::answer(bool yes) {
  if (question_.stage != kSure) learn_answer(yes);
  if (question_.stage <= kGuess) {
    if (yes) return end_byte(favourite_);
    if (question_.stage == kSure) find_slots();
    rule_out(favourite_);
  } else {
    const Alphabet::Node& node = kAlphabet.node(node_);
    (yes ? possible_.end : possible_.begin) = node.split;
    node_ = node.next[yes ? 1 : 0];
    ++depth_;
    narrow(yes);
  }
  if (!ask_next_node()) return end_byte(possible_.begin);
  predict();
  return std::nullopt;
}

void Predictor::learn_state(std::uint32_t state, bool yes, int shift) {
  state_map_.learn(state, yes, shift);
  if (tally_ != nullptr) ++(*tally_)[state][yes ? 1 : 0];
}

std::uint8_t Predictor::end_byte(int rank) {
  const std::uint8_t byte = kAlphabet.byte(rank);
  if (question_.stage != kSure) {
    const bool news = question_.stage != kGuess || question_.logit <= kMostNewsLogit;
    for (std::size_t i = 0; i < shape_.slots; ++i) {
      Slot& slot = slot_table_.claim(*buckets_[i], keys_[i], modelled_);
      slot.add(static_cast<Rank>(rank), news);
      slot.time = modelled_;
    }
    slot_table_.grow_if_full();
  }
  if (favourite_state_ != kNoState) learn_state(favourite_state_, rank == favourite_, 8);
  if (gate_state_ != kNoState) {
    const bool hit = features_[kLongByte] == byte + 1U;
    learn_state(gate_state_, hit, 9);
    for (std::uint8_t* const streak : gate_streaks_) {
      *streak = static_cast<std::uint8_t>(hit ? std::min(*streak + 1, 255) : 0);
    }
  }
  ++modelled_;
  asking_ = false;
  features_[kMisses] = (2 * features_[kMisses] + (rank == favourite_ ? 0 : 1)) % 16;
  history_.push(byte);
  parser_.read(history_, parsed_++, features_);
  matches_.update(history_, parser_, features_);
  return byte;
}

}  // namespace driftzip::cm
