// Predicts each byte as a series of yes-or-no questions: "is it this guess?" for the likeliest
// bytes, and only then bit by bit. Most bytes of a log take one question in place of eight.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "cm/analysis.hpp"
#include "cm/contexts.hpp"
#include "cm/history.hpp"
#include "cm/kernels.hpp"
#include "cm/matches.hpp"
#include "cm/mixer.hpp"
#include "cm/parser.hpp"
#include "cm/tables.hpp"

namespace driftzip::cm {

/// What a model starts from. lab/fit_context_model.cpp fits the built-in ones.
struct Priors {
  std::span<const std::int8_t> states;    ///< A logit for each state, in units of 1/12.
  std::span<const std::int16_t> weights;  ///< The first mixer's.
};

class Predictor {
 public:
  static constexpr std::size_t kSlotStates = 128;
  static constexpr std::size_t kHintStates = 2 * kTrusts + 1;
  static constexpr std::size_t kSpellingStates = 4 * 256;
  static constexpr std::size_t kVoteStates = 128;
  static constexpr std::size_t kStatesPerStage =
      kSlotContexts.size() * kSlotStates + kHints * kHintStates + kSpellingStates + kVoteStates;
  static constexpr std::size_t kFirstMixerSets = 6;
  static constexpr std::size_t kMaxCounters = 1 << 22;

  static constexpr std::size_t source_count(const Shape& shape) { return shape.slots + kHints + 2; }
  static constexpr std::size_t input_count(const Shape& shape) {
    return (2 * (source_count(shape) + shape.counters) + kVector) / kVector * kVector;
  }

  Predictor(const Shape& shape, const Priors& priors);

  /// The byte that a long match expects, if it is long enough to be copied. The next byte must go
  /// to `copy` if it is that one, and is modelled otherwise.
  [[nodiscard]] std::optional<std::uint8_t> byte_to_copy() const {
    if (!matches_.copying()) return std::nullopt;
    return history_[matches_.copy_source()];
  }
  void copy() {
    history_.push(history_[matches_.copy_source()]);
    matches_.count_copied_byte();
  }
  /// Adds bytes to the history without learning from them.
  void skip(std::string_view bytes);

  /// The open question, or else the first about the next byte, which must then be modelled.
  const Question& question() {
    if (!asking_) ask_first_question();
    return question_;
  }
  /// Learns the answer. Gives the byte if that settles it, and asks the next question otherwise.
  std::optional<std::uint8_t> answer(bool yes);
  /// Whether this byte's earlier questions had already denied it, as only a damaged payload does.
  [[nodiscard]] bool was_ruled_out(std::uint8_t byte) const {
    return std::count(ruled_out_.begin(), ruled_out_.begin() + guesses_, byte) != 0;
  }

  [[nodiscard]] const Features& features() const { return features_; }
  [[nodiscard]] std::size_t history_size() const { return history_.size(); }
  [[nodiscard]] std::size_t modelled_bytes() const { return modelled_; }

  // For fitting priors.
  [[nodiscard]] std::span<const std::uint32_t> current_states() const {
    return {states_.data(), source_count(shape_)};
  }
  [[nodiscard]] const Mixer& mixer() const { return mixer_; }

 private:
  static constexpr std::size_t kSlots = kSlotContexts.size();
  static constexpr std::size_t kCounters = kCounterContexts.size();
  static constexpr std::size_t kVoters = kSlots + kHints;
  static constexpr int kMaxGuesses = 4;

  void catch_up();
  void ask_first_question();
  void find_slots();
  void vote();
  void rule_out(std::uint8_t byte);
  void ask_next_question();
  void find_states();
  void find_counters();
  [[nodiscard]] Mixer::Choices choose_mixers() const;
  void learn_answer(bool yes);
  void learn_byte(std::uint8_t byte);

  Shape shape_;
  Kernels kernels_ = best_kernels();
  History history_;
  std::uint32_t parsed_ = 0;
  std::size_t modelled_ = 0;
  Features features_{};
  Parser parser_;
  Matches matches_;
  SlotTable slot_table_;
  WordTable counter_table_;
  std::size_t new_counters_ = 0;
  std::vector<std::uint32_t> state_map_;  ///< A probability in the top 22 bits, over a count.
  std::array<std::uint16_t, kVoters * kTrusts> hit_rates_{};
  Mixer mixer_;

  // The byte being modelled.
  bool asking_ = false;
  alignas(64) std::array<Slot, (kSlots + 3) / 4 * 4> slots_{};  ///< Copies.
  std::array<Slot*, kSlots> homes_{};
  std::array<std::uint16_t, kSlots> possible_{};  ///< Which of a slot's bytes fit the answers.
  std::array<std::uint64_t, kCounters> counter_hashes_{};
  std::array<std::uint16_t, kHints> hints_{};     ///< Plus one, or 0 once ruled out.
  std::array<std::uint16_t, kVoters> ballots_{};  ///< Bytes, plus one.
  std::array<std::uint16_t, kVoters> voter_states_{};
  std::array<std::uint32_t, 258> votes_{};
  std::array<std::uint8_t, kMaxGuesses + 1> ruled_out_{};
  int guesses_ = 0;
  std::uint32_t bits_ = 0;  ///< Those so far, behind a leading one. 0 while guessing.

  // The question being asked.
  Question question_;
  std::uint32_t lead_ = 0;
  std::array<std::uint8_t, 2 * (kSlots + 3) + 8> slot_answers_{};
  std::array<std::uint32_t, kSlots + kHints + 2> states_{};
  std::array<std::uint32_t*, kCounters> counters_{};
  std::array<std::uint32_t, kCounters> counter_values_{};
  alignas(
      64) std::array<std::int32_t, 3 * (kSlots + kHints + 2 + kCounters) + 2 * kVector> inputs_{};
};

}  // namespace driftzip::cm
