#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "base/bits.hpp"
#include "coders/race/race.hpp"
#include "coders/race/rules.hpp"
#include "coders/race/candidates.hpp"

namespace driftzip {
namespace {

__extension__ using Uint128 = unsigned __int128;

/// Added to the margin, to cover the rounding of both sides' softmax and mixing.
constexpr double kRoundingSlack = 1e-4;
/// Steps between two walks along the links, which bounds their memory.
constexpr std::size_t kStepsPerSettling = 1024;

/// The part of a stack that the search looks at.
struct Path {
  Uint128 top = 0;  ///< Its first bits, from the most significant down.
  int length = 0;
  int known = 128;  ///< How many bits of `top` are right. A pop brings up unknown ones.

  [[nodiscard]] std::uint64_t first_bits() const { return static_cast<std::uint64_t>(top >> 64); }

  [[nodiscard]] int known_after(int pop) const {
    return pop >= 0 || length > known ? std::min(128, known + pop) : known;
  }

  /// Only zeros can be dropped. That is a coin toss, so it has no branch.
  [[nodiscard]] bool can_drop(int bits) const {
    return (int{first_bits() >> (64 - bits) == 0} & int{known_after(-bits) >= 64}) != 0;
  }

  [[nodiscard]] std::uint64_t first_bits_without(int bits) const {
    return first_bits() << bits | static_cast<std::uint64_t>(top) >> (64 - bits);
  }

  [[nodiscard]] Path child(int pop, std::uint32_t new_top) const {
    return {.top = (pop < 0 ? top << -pop : top >> pop) | Uint128{new_top} << 96,
            .length = std::max(0, length + pop),
            .known = known_after(pop)};
  }
};

/// How a path came from one in the beam before.
struct Link {
  std::uint32_t top = 0;  ///< Its first `pop` bits were pushed.
  std::uint16_t parent = 0;
  std::int8_t pop = 0;
};

/// A whole stack, its top at the back.
class Stack {
 public:
  void apply(const Link& link) {
    if (link.pop <= 0) {
      size_ -= std::min<std::size_t>(size_, -link.pop);  // Only zeros are ever dropped.
      return;
    }
    const std::uint64_t bits = link.top >> (32 - link.pop);
    words_.resize(size_ / 32 + 2);
    const std::uint64_t placed = bits << (size_ % 32);
    words_[size_ / 32] |= static_cast<std::uint32_t>(placed);
    words_[size_ / 32 + 1] |= static_cast<std::uint32_t>(placed >> 32);
    size_ += link.pop;
  }

  [[nodiscard]] std::string to_stream() const {
    BitWriter writer;
    for (std::size_t i = size_; i-- > 0;) writer.put(words_[i / 32] >> (i % 32), 1);
    return without_trailing_zeros(writer.bytes());
  }

 private:
  std::vector<std::uint32_t> words_;
  std::size_t size_ = 0;
};

class RaceEncoder final : public Encoder {
 public:
  RaceEncoder(const CoderSpec& spec, std::span<const Token> tokens, int beam)
      : tokens_(tokens),
        handicap_(std::exp(spec.margin + kRoundingSlack)),
        width_(beam),
        rivals_(tokens.size()),
        pending_(tokens.size()) {
    std::uint64_t chain = fold(0, spec.seed);
    for (const Token token : tokens) {
      chains_.push_back(chain);
      chain = fold(chain, token);
    }
    seed_beam();
  }

  void prepare(std::size_t index, Row row) override {
    rivals_[index] = std::make_unique<race::Rivals>(row, tokens_[index]);
  }

  void commit(std::size_t first) override {
    while (pending_ > first) {
      --pending_;
      if (!beam_.empty()) extend(*rivals_[pending_], chains_[pending_]);
      rivals_[pending_].reset();
      if (links_.size() >= kStepsPerSettling) settle();
    }
  }

  std::optional<std::string> finish() override {
    if (beam_.empty()) return std::nullopt;
    // All paths soon share one ancestor, so only the shortest can give the shortest stream.
    beam_.resize(1);
    settle();
    return stacks_.front().to_stream();
  }

 private:
  /// The decoder ignores what is left after the last token, so any short stacks will do. These
  /// are the shortest that differ when padded with zeros: "", 1, 01, 11, 001...
  void seed_beam() {
    for (std::uint32_t i = 0; i < width_; ++i) {
      const auto length = static_cast<int>(std::bit_width(i));
      const std::uint32_t bits = length == 0 ? 0 : (i << 1 | 1) << (32 - length);
      beam_.push_back({.top = Uint128{bits} << 96, .length = length});
      stacks_.emplace_back().apply({.top = bits, .pop = static_cast<std::int8_t>(length)});
    }
  }

  void extend(const race::Rivals& rivals, std::uint64_t chain) {
    const double weight = race::weight_of(rivals.row[rivals.token]);
    // With k bits popped, the token wins with odds exp(-2^(-k-1.2) * pressure) at best. Skip
    // the k that are all but hopeless, unless nothing else is left.
    const double pressure = std::max(1e-9, (1 - weight) / weight * handicap_);
    const int hopeful = static_cast<int>(std::ceil(std::log2(pressure / 5) - 1.2));
    links_.emplace_back().reserve(width_);
    children_.clear();
    find_children(rivals, chain, std::clamp(hopeful, race::kMinPop, race::kMaxPop));
    if (children_.empty()) find_children(rivals, chain, race::kMinPop);
    beam_.swap(children_);
  }

  /// Tries children in order of length until the beam is full.
  void find_children(const race::Rivals& rivals, std::uint64_t chain, int min_pop) {
    const race::Trial trial{rivals, chain, handicap_ / race::weight_of(rivals.row[rivals.token])};
    starts_.clear();
    for (std::size_t i = 0; i < beam_.size(); ++i) {
      if (i == 0 || beam_[i].length != beam_[i - 1].length) starts_.push_back(i);
    }
    starts_.push_back(beam_.size());
    const int longest = beam_.back().length + race::kMaxPop;
    for (int length = beam_.front().length + min_pop; length <= longest; ++length) {
      for (std::size_t run = 0; run + 1 < starts_.size(); ++run) {
        const int pop = length - beam_[starts_[run]].length;
        if (pop < min_pop) break;
        for (std::size_t at = starts_[run]; at < starts_[run + 1] && pop <= race::kMaxPop;) {
          const std::size_t end =
              std::min(starts_[run + 1], at + race::Entrants::kMost - entrants_.size);
          enter(std::exchange(at, end), end, pop);
          if (entrants_.size >= race::Entrants::kMost * 7 / 8) add_winners(trial);
          if (children_.size() == width_) return;
        }
      }
    }
    add_winners(trial);
  }

  void enter(std::size_t first, std::size_t end, int pop) {
    std::size_t at = entrants_.size;
    if (pop >= 0) {
      for (std::size_t parent = first; parent < end; ++parent, ++at) {
        entrants_.stacks[at] = beam_[parent].first_bits() >> pop;
        origins_[at] = {0, static_cast<std::uint16_t>(parent), static_cast<std::int8_t>(pop)};
      }
    } else {
      for (std::size_t parent = first; parent < end; ++parent) {
        entrants_.stacks[at] = beam_[parent].first_bits_without(-pop);
        origins_[at] = {0, static_cast<std::uint16_t>(parent), static_cast<std::int8_t>(pop)};
        at += static_cast<std::size_t>(beam_[parent].can_drop(-pop));
      }
    }
    entrants_.admit(at - entrants_.size, pop);
  }

  void add_winners(const race::Trial& trial) {
    const std::span room(wins_.data(), std::min(wins_.size(), width_ - children_.size()));
    for (const race::Win& win : room.first(find_wins(trial, entrants_, room))) {
      Link& link = links_.back().emplace_back(origins_[win.place]);
      link.top = win.top;
      children_.push_back(beam_[link.parent].child(link.pop, link.top));
    }
    entrants_.size = 0;
  }

  /// Replaces the links by the whole stack of each path in the beam.
  void settle() {
    std::vector<Stack> settled;
    std::vector<Link> trail(links_.size());
    for (std::size_t i = 0; i < beam_.size(); ++i) {
      std::size_t at = i;
      for (std::size_t step = links_.size(); step-- > 0;) {
        trail[step] = links_[step][at];
        at = trail[step].parent;
      }
      Stack& stack = settled.emplace_back(stacks_[at]);
      for (const Link& link : trail) stack.apply(link);
    }
    stacks_ = std::move(settled);
    links_.clear();
  }

  std::span<const Token> tokens_;
  double handicap_;
  std::size_t width_;
  std::vector<std::uint64_t> chains_;
  std::vector<std::unique_ptr<race::Rivals>> rivals_;
  std::size_t pending_;  ///< Tokens before this one are not coded yet.

  std::vector<Path> beam_;  ///< Shortest first.
  std::vector<Path> children_;
  std::vector<std::size_t> starts_;  ///< Of the beam's runs of equal length.
  race::Entrants entrants_;
  std::array<Link, race::Entrants::kMost> origins_{};  ///< Of the entrants.
  std::array<race::Win, race::Entrants::kMost> wins_{};
  std::vector<Stack> stacks_;             ///< The beam as it was when last settled.
  std::vector<std::vector<Link>> links_;  ///< One list for each step since.
};

}  // namespace

std::unique_ptr<Encoder> make_race_encoder(const CoderSpec& spec, std::span<const Token> tokens,
                                           int beam) {
  return std::make_unique<RaceEncoder>(spec, tokens, beam);
}

}  // namespace driftzip
