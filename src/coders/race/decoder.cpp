#include <algorithm>
#include <cmath>

#include "base/bits.hpp"
#include "base/simd.hpp"
#include "coders/race/race.hpp"
#include "coders/race/rules.hpp"

namespace driftzip {
namespace {

/// Slots next to the stream's that are visited whatever their tokens weigh.
constexpr std::uint32_t kWalk = 256;
/// A token this many nats behind the winner is of no use even to repair.
constexpr float kFarBehind = 8;

/// The earliest finishers so far, earliest first.
class Podium {
 public:
  struct Finisher {
    Token token = 0;
    std::uint32_t distance = 0;
    double time = std::numeric_limits<double>::infinity();
  };

  /// A finisher must beat this time to get a place.
  [[nodiscard]] double cutoff() const { return cutoff_; }
  [[nodiscard]] const Finisher& operator[](std::size_t place) const { return places_[place]; }

  void enter(Token token, std::uint32_t distance, float weight) {
    const double time = race::time_over(distance) / weight;
    if (time >= cutoff_) return;
    std::size_t place = places_.size() - 1;
    for (; place > 0 && places_[place - 1].time > time; --place) {
      places_[place] = places_[place - 1];
    }
    places_[place] = {token, distance, time};
    cutoff_ = std::min(places_.back().time, places_.front().time * std::exp(kFarBehind));
  }

 private:
  std::array<Finisher, Choices::kMost> places_{};
  double cutoff_ = std::numeric_limits<double>::infinity();
};

/// Its Cursor holds the bits taken from the stream, the hash of the tokens so far, and the count
/// of zeros pushed on top of the stream.
class RaceDecoder final : public Decoder {
 public:
  RaceDecoder(const CoderSpec& spec, std::size_t vocabulary, std::string_view stream)
      : stream_(stream), bits_(longform_bits(vocabulary)), seed_(spec.seed) {}

  [[nodiscard]] Cursor start() const override { return {.state = fold(0, seed_)}; }

  [[nodiscard]] Choices decode(const Cursor& at, Row row) const override {
    const std::uint64_t stack = at.extra < 64 ? peek64(stream_, at.position) >> at.extra : 0;
    const race::Longforms longforms{race::key_of(at.state, static_cast<std::uint32_t>(stack)),
                                    bits_};
    const Podium podium = run_race(longforms, static_cast<std::uint32_t>(stack >> 32), row);

    Choices choices;
    for (std::size_t place = 0; place < Choices::kMost; ++place) {
      const double best_other = podium[place == 0 ? 1 : 0].time;
      const auto lead = static_cast<float>(std::log(best_other / podium[place].time));
      if (!(lead > -kFarBehind)) break;
      choices.items[choices.count++] = {podium[place].token, std::min(lead, kFarBehind),
                                        advance(at, podium[place])};
    }
    return choices;
  }

 private:
  [[nodiscard]] Podium run_race(const race::Longforms& longforms, std::uint32_t top,
                                Row row) const {
    Podium podium;
    const std::uint32_t top_slot = top >> (32 - bits_);
    const double slot_time = std::ldexp(1.0, -bits_);
    const auto consider = [&](Token token, std::uint32_t gap) {
      const float weight = race::weight_of(row[token]);
      if (gap * slot_time < podium.cutoff() * weight) {
        podium.enter(token, top ^ longforms.of(token), weight);
      }
    };
    // Going on while a token at the floor could still place means that the scan below may ignore
    // the floor.
    std::uint32_t walked = 0;
    for (; walked <= longforms.mask() &&
           (walked < kWalk || walked * slot_time < podium.cutoff() * race::kWeightFloor);
         ++walked) {
      const Token token = longforms.token_in(top_slot ^ walked);
      if (token < row.size()) consider(token, walked);
    }
    // Every other token is at least `walked` slots away, so only heavy ones can place.
    for (Token token = 0; walked <= longforms.mask(); ++token) {
      const auto least = static_cast<float>(walked * slot_time / podium.cutoff() * 0.9999);
      token = simd::find_above(row, token, least);
      if (token == row.size()) break;
      const std::uint32_t gap = longforms.slot_of(token) ^ top_slot;
      if (gap >= walked) consider(token, gap);
    }
    return podium;
  }

  static Cursor advance(Cursor at, const Podium::Finisher& winner) {
    const std::int64_t zeros =
        static_cast<std::int64_t>(at.extra) - race::pop_count(winner.distance);
    at.extra = std::max<std::int64_t>(zeros, 0);
    at.position += std::max<std::int64_t>(-zeros, 0);
    at.state = fold(at.state, winner.token);
    return at;
  }

  std::string_view stream_;
  int bits_;
  std::uint32_t seed_;
};

}  // namespace

std::unique_ptr<Decoder> make_race_decoder(const CoderSpec& spec, std::size_t vocabulary,
                                           std::string_view stream) {
  return std::make_unique<RaceDecoder>(spec, vocabulary, stream);
}

}  // namespace driftzip
