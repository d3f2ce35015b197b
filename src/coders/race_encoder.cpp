#include <algorithm>
#include <cmath>
#include <vector>

#include "coders/bits.hpp"
#include "coders/race.hpp"
#include "coders/race_rules.hpp"
#include "coders/simd.hpp"

namespace driftzip {
namespace {

__extension__ using Uint128 = unsigned __int128;

/// Added to the margin, to cover the rounding of both sides' softmax and mixing.
constexpr double kRoundingSlack = 1e-4;
/// Steps between two walks along the links, which bounds their memory.
constexpr std::size_t kStepsPerSettling = 1024;
/// Paths that are sifted together.
constexpr std::size_t kSifted = 64;

/// The part of a stack that the search looks at.
struct Path {
  Uint128 top = 0;  ///< Its first bits, from the most significant down.
  int length = 0;
  int known = 128;  ///< How many bits of `top` are right. A pop brings up unknown ones.

  [[nodiscard]] std::uint64_t first_bits() const { return static_cast<std::uint64_t>(top >> 64); }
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

/// Splits the rivals into a head to test one by one and a tail to find by slot.
simd::Rivals rivals_of(Row row, Token token, int bits) {
  simd::Rivals rivals{.row = row, .token = token};
  const float slots = std::ldexp(1.0F, bits);
  std::vector<Token>& head = rivals.head;
  float tail = simd::collect_heavy(row, 16 / slots, head);
  std::erase(head, token);
  std::ranges::sort(head, [&](Token a, Token b) { return row[a] > row[b]; });
  // The walk takes about `slots * tail` steps, each dearer than one rival of the head.
  const auto work = [&](std::size_t size, float next) {
    return static_cast<float>(size) + 3 * slots * next;
  };
  std::size_t size = head.size();
  for (std::size_t cut = 0; cut < size; cut += simd::Rivals::kPadding) {
    if (work(cut, row[head[cut]]) < work(size, tail)) {
      size = cut;
      tail = row[head[cut]];
    }
  }
  head.resize(size);
  for (const Token rival : head) rivals.head_weights.push_back(race::weight_of(row[rival]));
  while (head.size() % simd::Rivals::kPadding != 0) {
    head.push_back(token);
    rivals.head_weights.push_back(0);
  }
  rivals.tail_weight = race::weight_of(tail);
  return rivals;
}

/// No less than race::time_over, and within 0.05% of it, mostly without a logarithm.
double time_at_most(std::uint32_t distance) {
  const double d = (distance + 0.5) * 0x1p-32;
  return d > 0.25 ? race::time_over(distance) : d * (6 - d) / (6 - 4 * d) * (1 + 0.05 * d * d * d);
}

/// The race of one true token, run on the stacks from which `pop` bits would lead to a path.
class Trial {
 public:
  Trial(const simd::Rivals& rivals, std::uint64_t chain, double pace, int bits, int pop)
      : rivals_(rivals),
        chain_(chain),
        pace_(pace),
        bits_(bits),
        pop_(pop),
        pushed_(static_cast<std::uint32_t>(~(std::uint64_t{UINT32_MAX} >> std::max(pop, 0)))),
        dropped_(~(UINT64_MAX >> std::max(-pop, 0))),
        least_(race::kPopThresholds[pop - race::kMinPop]),
        most_(pop == race::kMinPop ? UINT32_MAX
                                   : race::kPopThresholds[pop - race::kMinPop - 1] - 1),
        rival_(rivals.head.empty() ? 0 : rivals.head[0]),
        rival_pace_(rivals.head.empty()
                        ? 0
                        : static_cast<float>(pace * rivals.head_weights[0] * 0.999 * 0x1p-32)) {}

  /// Rules out most stacks from the slots alone. The outcome is a coin toss, so it has no branch.
  [[nodiscard]] bool may_win(const Path& path) const {
    const std::uint64_t stack = stack_of(path);
    const race::Longforms longforms(chain_, static_cast<std::uint32_t>(stack), bits_);
    const std::uint32_t unknown = UINT32_MAX >> bits_;
    const std::uint32_t slot = longforms.slot_of(rivals_.token) << (32 - bits_);
    const std::uint32_t top = top_of(stack, slot);
    const std::uint32_t nearest = (top ^ slot) & ~unknown;
    const std::uint32_t rival = (longforms.slot_of(rival_) << (32 - bits_) ^ top) | unknown;
    const float needed = static_cast<float>(nearest) * rival_pace_ * static_cast<float>(~rival);
    return (int{(path.first_bits() & dropped_) == 0} & int{(nearest | unknown) >= least_} &
            int{nearest <= most_} & int{static_cast<float>(rival) >= needed}) != 0;
  }

  /// The first 32 bits of the stack, if the decoder would take the true token and `pop` bits from
  /// it.
  [[nodiscard]] std::optional<std::uint32_t> run(const Path& path) const {
    const std::uint64_t stack = stack_of(path);
    // The key depends only on old bits, so the new ones can be the longform's own.
    const race::Longforms longforms(chain_, static_cast<std::uint32_t>(stack), bits_);
    const std::uint32_t longform = longforms.of(rivals_.token);
    const std::uint32_t top = top_of(stack, longform);
    const std::uint32_t distance = top ^ longform;
    if (distance < least_ || distance > most_ ||
        !simd::all_rivals_late(rivals_, longforms, top, time_at_most(distance) * pace_)) {
      return std::nullopt;
    }
    return top;
  }

 private:
  [[nodiscard]] std::uint64_t stack_of(const Path& path) const {
    return pop_ >= 0 ? path.first_bits() >> pop_
                     : static_cast<std::uint64_t>(path.top << -pop_ >> 64);
  }

  [[nodiscard]] std::uint32_t top_of(std::uint64_t stack, std::uint32_t longform) const {
    return static_cast<std::uint32_t>(stack >> 32) | (longform & pushed_);
  }

  const simd::Rivals& rivals_;
  std::uint64_t chain_;
  double pace_;  ///< Turns the true token's time into the deadline for a rival of weight 1.
  int bits_;
  int pop_;
  std::uint32_t pushed_;   ///< The new bits.
  std::uint64_t dropped_;  ///< The bits that must be zeros.
  std::uint32_t least_;    ///< The distances at which the decoder pops `pop_` bits.
  std::uint32_t most_;
  Token rival_;  ///< The heaviest.
  float rival_pace_;
};

class RaceEncoder final : public Encoder {
 public:
  RaceEncoder(const CoderSpec& spec, std::size_t vocabulary, std::span<const Token> tokens,
              int beam)
      : tokens_(tokens),
        bits_(longform_bits(vocabulary)),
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
    rivals_[index] = std::make_unique<simd::Rivals>(rivals_of(row, tokens_[index], bits_));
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

  void extend(const simd::Rivals& rivals, std::uint64_t chain) {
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
  void find_children(const simd::Rivals& rivals, std::uint64_t chain, int min_pop) {
    const double pace = handicap_ / race::weight_of(rivals.row[rivals.token]);
    const int longest = beam_.back().length + race::kMaxPop;
    for (int length = beam_.front().length + min_pop; length <= longest; ++length) {
      for (std::size_t first = 0, end = 0; first < beam_.size(); first = end) {
        const int pop = length - beam_[first].length;
        if (pop < min_pop) break;
        const std::size_t limit = std::min(first + kSifted, beam_.size());
        while (end < limit && beam_[end].length == beam_[first].length) ++end;
        if (pop <= race::kMaxPop) try_children({rivals, chain, pace, bits_, pop}, pop, first, end);
        if (children_.size() == width_) return;
      }
    }
  }

  void try_children(const Trial& trial, int pop, std::size_t first, std::size_t end) {
    std::array<std::uint16_t, kSifted> hopeful;
    std::size_t count = 0;
    for (std::size_t parent = first; parent < end; ++parent) {
      hopeful[count] = static_cast<std::uint16_t>(parent);
      count += trial.may_win(beam_[parent]);
    }
    for (const std::uint16_t parent : std::span(hopeful).first(count)) {
      const std::optional<std::uint32_t> top = trial.run(beam_[parent]);
      if (!top) continue;
      Path child = beam_[parent];
      if (pop >= 0 || child.length > child.known) child.known = std::min(128, child.known + pop);
      if (child.known < 64) continue;
      child.top = (pop < 0 ? child.top << -pop : child.top >> pop) | Uint128{*top} << 96;
      child.length = std::max(0, child.length + pop);
      children_.push_back(child);
      links_.back().push_back({*top, parent, static_cast<std::int8_t>(pop)});
      if (children_.size() == width_) return;
    }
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
  int bits_;
  double handicap_;
  std::size_t width_;
  std::vector<std::uint64_t> chains_;
  std::vector<std::unique_ptr<simd::Rivals>> rivals_;
  std::size_t pending_;  ///< Tokens before this one are not coded yet.

  std::vector<Path> beam_;  ///< Shortest first.
  std::vector<Path> children_;
  std::vector<Stack> stacks_;             ///< The beam as it was when last settled.
  std::vector<std::vector<Link>> links_;  ///< One list for each step since.
};

}  // namespace

std::unique_ptr<Encoder> make_race_encoder(const CoderSpec& spec, std::size_t vocabulary,
                                           std::span<const Token> tokens, int beam) {
  return std::make_unique<RaceEncoder>(spec, vocabulary, tokens, beam);
}

}  // namespace driftzip
