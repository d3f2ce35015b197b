// The race encoder's search.
//
// The decoder pops bits off a stack, so the encoder pushes them, from the last token to the first.
// A child of a stack is that stack with k more bits on top, on which the next token wins by the
// margin and makes the decoder pop just those k bits. The race's key comes from old bits only, so
// the true token's longform is known before the new bits are chosen. They can only be its first k
// bits, since a winner that pops k bits is closer than 2^(32 - k). Each pair of a parent and a k
// thus gives one candidate, and a few of those win.
//
// Candidates are tried in order of length, in batches, until the beam is full again.
#include "coders/race/beam_search.hpp"

#include <algorithm>
#include <bit>
#include <cassert>
#include <cmath>

#include "coders/race/rules.hpp"

namespace driftzip::race {
namespace {

/// Added to the margin, to cover the rounding of both sides' softmax and mixing.
constexpr double kRoundingSlack = 1e-4;

/// The tree may grow by this many nodes for each path before its dead branches are freed.
constexpr std::size_t kSpareNodesPerPath = 32;

/// A token that pops k bits took a time of at least E = 2^(-k-1.2) / weight, and beats its rivals
/// with a chance of at most exp(-E (1 - weight) handicap). This is the least k worth trying: for
/// any smaller one, that chance is under e^-5.
int least_hopeful_pop(double weight, double handicap) {
  const double pressure = std::max(1e-9, (1 - weight) / weight * handicap);
  const int pop = static_cast<int>(std::ceil(std::log2(pressure / 5) - kPopOffset));
  return std::clamp(pop, kMinPop, kMaxPop);
}

}  // namespace

std::uint64_t BeamSearch::Path::first_bits_without(int zeros) const {
  return first_bits() << zeros | static_cast<std::uint64_t>(top) >> (64 - zeros);
}

int BeamSearch::Path::known_after(int pop) const {
  // If the copy holds the whole stack, the bits that come up are the zeros past its end.
  return pop >= 0 || length > known ? std::min(128, known + pop) : known;
}

bool BeamSearch::Path::can_drop(int zeros) const {
  // Whether a stack starts with zeros is unpredictable, so `&` is faster than the branch of `&&`.
  return (int{first_bits() >> (64 - zeros) == 0} & int{known_after(-zeros) >= 64}) != 0;
}

BeamSearch::BeamSearch(double margin, std::size_t width, bool gate, Tail tail)
    : margin_(margin), gate_(gate), handicap_(std::exp(margin + kRoundingSlack)), width_(width) {
  assert(width > 0);
  // The decoder ignores what is left after the last token, so any short stacks will do to start
  // with. These are the shortest that differ when padded with zeros: "", 1, 01, 11, 001...
  for (std::uint32_t i = 0; i < width_; ++i) {
    const auto length = static_cast<int>(std::bit_width(i));
    const std::uint32_t bits = length == 0 ? 0 : (i << 1 | 1) << (32 - length);
    const PushTree::Node below = tree_.push(PushTree::kEmptyStack, bits, length);
    beam_.push_back({.top = Uint128{tail.bits} << 96 | Uint128{bits} << (96 - tail.length),
                     .length = tail.length + length,
                     .node = tree_.push(below, tail.bits, tail.length)});
  }
}

void BeamSearch::extend(const Rivals& rivals, std::uint64_t chain) {
  if (beam_.empty()) return;
  const double weight = weight_of(rivals.row[rivals.token]);
  const Race race{rivals, chain, handicap_ / weight};
  if (gate_) pop_rule_ = PopRule(weight, margin_);
  children_.clear();
  find_children(race, std::max(pop_rule_.min_pop(), least_hopeful_pop(weight, handicap_)));
  if (children_.empty()) find_children(race, pop_rule_.min_pop());
  beam_.swap(children_);
  assert(std::ranges::is_sorted(beam_, {}, &Path::length));
  if (tree_.size() > tree_limit_) free_dead_stacks();
}

std::optional<std::string> BeamSearch::shortest_stream() const {
  if (beam_.empty()) return std::nullopt;
  return tree_.to_stream(beam_.front().node);
}

std::vector<std::string> BeamSearch::whole_streams(std::size_t most) const {
  std::vector<std::string> streams;
  for (const Path& path : std::span(beam_).first(std::min(most, beam_.size()))) {
    streams.emplace_back(tree_.to_stream(path.node)).resize((path.length + 7) / 8);
  }
  return streams;
}

void BeamSearch::find_children(const Race& race, int min_pop) {
  run_starts_.clear();
  for (std::size_t i = 0; i < beam_.size(); ++i) {
    if (i == 0 || beam_[i].length != beam_[i - 1].length) run_starts_.push_back(i);
  }
  run_starts_.push_back(beam_.size());

  const int longest = beam_.back().length + kMaxPop;
  for (int length = beam_.front().length + min_pop; length <= longest && !full(); ++length) {
    for (std::size_t run = 0; run + 1 < run_starts_.size(); ++run) {
      const int pop = length - beam_[run_starts_[run]].length;
      if (pop < min_pop) break;
      if (pop <= kMaxPop) add_candidates(race, run_starts_[run], run_starts_[run + 1], pop);
    }
  }
  if (!full()) test_candidates(race);
  assert(candidates_.size == 0);
}

/// Offers the paths from `first` to `end` with one pop, and tests each batch that this fills.
void BeamSearch::add_candidates(const Race& race, std::size_t first, std::size_t end, int pop) {
  const PopDistances distances = pop_rule_.distances(pop);
  if (distances.plain.empty() && distances.early.empty()) return;
  while (first < end && !full()) {
    const std::size_t count = std::min(end - first, Candidates::kMost - candidates_.size);
    candidates_.admit(write_candidates(first, first + count, pop), pop, distances);
    first += count;
    if (candidates_.size >= Candidates::kMost * 7 / 8) test_candidates(race);
  }
}

/// Writes the stacks and origins after those of the batch so far, and returns their count.
std::size_t BeamSearch::write_candidates(std::size_t first, std::size_t end, int pop) {
  std::size_t at = candidates_.size;
  if (pop >= 0) {
    for (std::size_t parent = first; parent < end; ++parent, ++at) {
      candidates_.stacks[at] = beam_[parent].first_bits() >> pop;
      origins_[at] = {static_cast<std::uint32_t>(parent), pop};
    }
  } else {
    // The decoder would push zeros, so the parent must start with them. Each parent is written,
    // and overwritten by the next if it does not.
    for (std::size_t parent = first; parent < end; ++parent) {
      candidates_.stacks[at] = beam_[parent].first_bits_without(-pop);
      origins_[at] = {static_cast<std::uint32_t>(parent), pop};
      at += static_cast<std::size_t>(beam_[parent].can_drop(-pop));
    }
  }
  return at - candidates_.size;
}

void BeamSearch::test_candidates(const Race& race) {
  const std::span room(wins_.data(), std::min(wins_.size(), width_ - children_.size()));
  for (const Win& win : room.first(find_wins(race, candidates_, room))) {
    const auto [index, pop] = origins_[win.index];
    const Path& parent = beam_[index];
    const Uint128 moved = pop < 0 ? parent.top << -pop : parent.top >> pop;
    children_.push_back({.top = moved | Uint128{win.top} << 96,
                         .length = std::max(0, parent.length + pop),
                         .known = parent.known_after(pop),
                         .node = tree_.push(parent.node, win.top, pop)});
  }
  candidates_.size = 0;
}

void BeamSearch::free_dead_stacks() {
  std::vector<PushTree::Node> live(beam_.size());
  std::ranges::transform(beam_, live.begin(), &Path::node);
  tree_.keep_only(live);
  for (std::size_t i = 0; i < beam_.size(); ++i) beam_[i].node = live[i];
  // Doubling keeps the cost of passing over the survivors again and again in proportion.
  tree_limit_ = 2 * tree_.size() + kSpareNodesPerPath * width_;
}

}  // namespace driftzip::race
