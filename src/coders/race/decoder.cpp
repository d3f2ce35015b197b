// The race decoder. It finds the first few finishers of a race without timing every token.
//
// A token whose slot differs from the stream's by `gap` (as an XOR) needs a time of at least
// gap / 2^bits / weight. So the decoder first visits the tokens in the nearest slots, which sets a
// time to beat. Any other token is far away, and can beat that time only if it is heavy: one
// vector pass over the row finds those.
#include <algorithm>
#include <cassert>
#include <cmath>

#include "base/bits.hpp"
#include "base/simd.hpp"
#include "coders/race/gate.hpp"
#include "coders/race/race.hpp"
#include "coders/race/rules.hpp"

namespace driftzip {
namespace {

/// Slots next to the stream's that are visited whatever their tokens weigh.
constexpr std::uint32_t kWalk = 256;
/// A token this many nats behind the winner is of no use even to repair.
constexpr float kFarBehind = 8;

/// The earliest finishers so far, earliest first.
class Leaders {
 public:
  struct Finisher {
    Token token = 0;
    std::uint32_t distance = 0;
    double time = std::numeric_limits<double>::infinity();
  };

  /// A token must beat this time to be listed.
  [[nodiscard]] double cutoff() const { return cutoff_; }
  [[nodiscard]] const Finisher& operator[](std::size_t rank) const { return finishers_[rank]; }

  void insert(Token token, std::uint32_t distance, float weight) {
    const double time = race::time_over(distance) / weight;
    if (time >= cutoff_) return;
    std::size_t rank = finishers_.size() - 1;
    for (; rank > 0 && finishers_[rank - 1].time > time; --rank) {
      finishers_[rank] = finishers_[rank - 1];
    }
    finishers_[rank] = {token, distance, time};
    cutoff_ = std::min(finishers_.back().time, finishers_.front().time * std::exp(kFarBehind));
  }

 private:
  std::array<Finisher, Choices::kMost> finishers_{};
  double cutoff_ = std::numeric_limits<double>::infinity();
};

/// Keeps the choices in falling order of lead, and drops the last if there is no room.
void insert(const Choice& choice, Choices& choices) {
  std::size_t rank = choices.count;
  for (; rank > 0 && choices.items[rank - 1].lead < choice.lead; --rank) {
    if (rank < Choices::kMost) choices.items[rank] = choices.items[rank - 1];
  }
  if (rank < Choices::kMost) choices.items[rank] = choice;
  choices.count = std::min(choices.count + 1, Choices::kMost);
}

/// Its Cursor holds the bits taken from the stream, the hash of the tokens so far, and the count
/// of zeros pushed on top of the stream.
class RaceDecoder final : public Decoder {
 public:
  RaceDecoder(const CoderSpec& spec, std::size_t vocabulary, std::string_view stream)
      : stream_(stream),
        bits_(longform_bits(vocabulary)),
        seed_(spec.seed),
        margin_(spec.margin),
        gate_(spec.gate) {}

  [[nodiscard]] Cursor start() const override { return {.state = fold(0, seed_)}; }

  [[nodiscard]] Choices decode(const Cursor& at, Row row) const override {
    const std::uint64_t stack = at.extra < 64 ? peek64(stream_, at.position) >> at.extra : 0;
    const race::Longforms longforms{race::key_of(at.state, static_cast<std::uint32_t>(stack)),
                                    bits_};
    const Leaders leaders = run_race(longforms, static_cast<std::uint32_t>(stack >> 32), row);

    Choices choices{.gate = gate_};
    for (std::size_t rank = 0; rank < Choices::kMost; ++rank) {
      const double best_other = leaders[rank == 0 ? 1 : 0].time;
      const auto lead = static_cast<float>(std::log(best_other / leaders[rank].time));
      if (!(lead > -kFarBehind)) break;
      add_readings(at, leaders[rank], std::min(lead, kFarBehind), row, choices);
    }
    return choices;
  }

 private:
  /// Adds the ways to go on after one finisher: two, if the gate matters to its pop.
  void add_readings(const Cursor& at, const Leaders::Finisher& finisher, float race_lead, Row row,
                    Choices& choices) const {
    const auto [token, distance, time] = finisher;
    const int plain_pop =
        gate_ ? race::gated_pop_count(distance, false) : race::pop_count(distance);
    if (!gate_ || plain_pop == 0) {
      return insert({token, race_lead, advance(at, token, plain_pop)}, choices);
    }
    const double earliness = race::earliness(race::weight_of(row[token]), distance, margin_);
    for (const bool early : {false, true}) {  // On a tie, the first stays ahead.
      const auto gate_lead = static_cast<float>(early ? earliness : -earliness);
      if (gate_lead <= -kFarBehind) continue;
      const Cursor next = advance(at, token, race::gated_pop_count(distance, early));
      insert({token, std::min(race_lead, gate_lead), next, std::max(race_lead, gate_lead)},
             choices);
    }
  }

  [[nodiscard]] Leaders run_race(const race::Longforms& longforms, std::uint32_t top,
                                 Row row) const {
    assert(longform_bits(row.size()) == bits_);
    Leaders leaders;
    const std::uint32_t top_slot = top >> (32 - bits_);
    const double slot_time = std::ldexp(1.0, -bits_);
    const auto consider = [&](Token token, std::uint32_t gap) {
      const float weight = race::weight_of(row[token]);
      if (gap * slot_time < leaders.cutoff() * weight) {
        leaders.insert(token, top ^ longforms.of(token), weight);
      }
    };
    // Going on while a token at the floor could still be listed means that the scan below may
    // ignore the floor.
    std::uint32_t walked = 0;
    for (; walked <= longforms.mask() &&
           (walked < kWalk || walked * slot_time < leaders.cutoff() * race::kWeightFloor);
         ++walked) {
      const Token token = longforms.token_in(top_slot ^ walked);
      if (token < row.size()) consider(token, walked);
    }
    // Every other token is at least `walked` slots away, so only heavy ones can be listed.
    for (Token token = 0; walked <= longforms.mask(); ++token) {
      // The last factor covers the rounding to a float.
      const auto least = static_cast<float>(walked * slot_time / leaders.cutoff() * 0.9999);
      token = simd::find_above(row, token, least);
      if (token == row.size()) break;
      const std::uint32_t gap = longforms.slot_of(token) ^ top_slot;
      if (gap >= walked) consider(token, gap);
    }
    return leaders;
  }

  /// Pops pushed zeros before any bits of the stream.
  static Cursor advance(Cursor at, Token token, int pop) {
    const std::int64_t zeros = static_cast<std::int64_t>(at.extra) - pop;
    at.extra = std::max<std::int64_t>(zeros, 0);
    at.position += std::max<std::int64_t>(-zeros, 0);
    at.state = fold(at.state, token);
    return at;
  }

  std::string_view stream_;
  int bits_;
  std::uint32_t seed_;
  double margin_;
  bool gate_;
};

}  // namespace

std::unique_ptr<Decoder> make_race_decoder(const CoderSpec& spec, std::size_t vocabulary,
                                           std::string_view stream) {
  return std::make_unique<RaceDecoder>(spec, vocabulary, stream);
}

}  // namespace driftzip
