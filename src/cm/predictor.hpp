// Predicts each byte as a series of yes-or-no questions, and spends time only where there is doubt:
//
// 1. If a match has never failed in such a place, one question with no mixing asks for its byte.
// 2. Else, if the contexts agree on a *favourite*, one mixed question guesses it.
// 3. Else, or after a no, mixed questions walk down the alphabet's tree.
#pragma once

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
#include "cm/slots.hpp"
#include "cm/states.hpp"

namespace driftzip::cm {

/// What a model starts from. lab/fit_context_model.cpp fits the built-in ones.
struct Priors {
  std::span<const std::int8_t> states;    ///< For StateMap.
  std::span<const std::int16_t> weights;  ///< For Mixer.
};

/// How often each state met a no and a yes.
using StateTally = std::vector<std::array<std::uint32_t, 2>>;

class Predictor {
 public:
  static constexpr std::size_t kFirstMixerSets = 8;
  static constexpr std::size_t kMaxCounters = 1 << 22;

  static constexpr std::size_t input_count(const Shape& shape) {
    return (3 * shape.slots + 2 * (kOtherSources + shape.counters) + kVector) / kVector * kVector;
  }

  /// `tally`, which is for fitting priors, has state::kCount entries and outlives the predictor.
  Predictor(const Shape& shape, const Priors& priors, StateTally* tally = nullptr);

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
  /// Copies `byte` if it can, and else answers all questions about it.
  void learn(std::uint8_t byte);
  /// Adds bytes to the history without learning from them.
  void skip(std::string_view bytes);

  /// The open question, or else the first about the next byte, which must then be modelled.
  const Question& question() {
    if (!asking_) begin_byte();
    return question_;
  }
  /// What is known about the next byte, which must then be modelled. Call before any answer.
  [[nodiscard]] Cue cue();
  /// Learns the answer. Gives the byte if that settles it, and asks the next question otherwise.
  std::optional<std::uint8_t> answer(bool yes);

  [[nodiscard]] std::size_t history_size() const { return history_.size(); }
  [[nodiscard]] std::size_t modelled_bytes() const { return modelled_; }
  [[nodiscard]] const Mixer& mixer() const { return mixer_; }

 private:
  static constexpr std::size_t kSlots = kSlotContexts.size();
  static_assert(kSlots <= 64, "a word has a bit for each");
  static constexpr std::size_t kCounters = kCounterContexts.size();
  static constexpr std::size_t kOtherSources = kHints + 3;
  static constexpr int kNoRank = -1;
  static constexpr std::uint32_t kNoState = ~0U;

  std::span<Witness> witnesses() { return {witnesses_.data(), witness_count_}; }

  void begin_byte();
  void catch_up();
  bool ask_if_sure();
  void find_slots();
  bool choose_favourite();
  void guess(Stage stage, int rank);
  void rule_out(int rank);
  void narrow(bool yes);
  bool ask_next_node();

  void predict();
  void add_input(std::uint32_t state, std::int32_t* inputs);
  void add_other_inputs(std::uint32_t section);
  void add_slot_inputs(std::uint32_t section);
  void find_counters();
  void add_counter_inputs();
  [[nodiscard]] unsigned side_of(int rank) const;
  [[nodiscard]] Mixer::Choices choose_mixers() const;

  void learn_state(std::uint32_t state, bool yes, int shift);
  void learn_answer(bool yes);
  std::uint8_t end_byte(int rank);

  Shape shape_;
  Kernels kernels_ = best_kernels();
  History history_;
  std::uint32_t parsed_ = 0;
  std::uint32_t modelled_ = 0;
  Features features_{};
  Parser parser_;
  Matches matches_;
  /// How often in a row the long match was right, in each of two kinds of context.
  std::vector<std::uint8_t> streaks_;
  SlotTable slot_table_;
  WordTable counter_table_;
  std::size_t new_counters_ = 0;
  StateMap state_map_;
  StateTally* tally_;
  Mixer mixer_;

  // The byte being modelled.
  bool asking_ = false;
  std::uint32_t gate_state_ = kNoState;
  std::array<std::uint8_t*, 2> gate_streaks_{};
  std::uint32_t favourite_state_ = kNoState;
  int favourite_ = kNoRank;
  unsigned support_ = 0;     ///< How many slots back the favourite, and how many another byte.
  unsigned confidence_ = 0;  ///< From 0 to 7, that the favourite is right.
  std::array<int, kHints> hints_{};
  std::array<std::uint32_t, kSlots> keys_{};
  std::array<SlotTable::Bucket*, kSlots> buckets_{};
  std::array<Witness, kSlots> witnesses_{};  ///< The slots that hold a byte that is still possible.
  std::size_t witness_count_ = 0;
  std::array<std::uint64_t, kCounters> counter_hashes_{};
  Possible possible_;
  unsigned node_ = 0;
  unsigned depth_ = 0;

  // The question being asked.
  Question question_;
  unsigned known_orders_ = 0;
  unsigned certain_orders_ = 0;
  std::array<std::uint32_t, kOtherSources + 2 * kSlots> states_{};
  std::size_t state_count_ = 0;
  std::array<std::uint32_t*, kCounters> counters_{};
  std::array<std::uint32_t, kCounters> counter_values_{};
  alignas(64) std::array<std::int32_t, 3 * (kSlots + kOtherSources + kCounters)> inputs_{};
};

}  // namespace driftzip::cm
