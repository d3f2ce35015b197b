#include "codec/decode/drafts.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/simd.hpp"

namespace driftzip {
namespace {

constexpr std::size_t kSketchSize = 32;
constexpr float kLeastInSketch = 0.002F;

/// A background starts with the weight of this many rows, spread by Zipf's law over the token
/// numbers.
constexpr float kPriorRows = 16;
/// How much a row counts in the backgrounds of the other kinds.
constexpr float kOtherKinds = 0.05F;
/// Against 1 for the latest match of one token. That is less than would predict best, because a
/// race with many light tokens in it is mostly won by the wrong one of them.
constexpr float kBackgroundWeight = 0.4F;
/// The part of a match's weight that goes to the token that came, not to the row that was there.
constexpr float kToTheToken = 0.3F;
/// Each earlier match of a length counts this much less.
constexpr float kFading = 0.9F;

float weight_of_match(std::size_t length) { return static_cast<float>(length * length * length); }

/// A logistic fit to the guesses at some English prose, code and logs.
float chance_of(float probability, float lead) {
  const float log_odds = std::log(probability / (1.001F - probability));
  return 1 / (1 + std::exp(0.35F - 0.38F * log_odds - 0.55F * lead));
}

}  // namespace

Drafter::Drafter(const Predictor& predictor, const Vocabulary& vocabulary)
    : predictor_(predictor),
      vocabulary_(vocabulary),
      lanes_(predictor.lanes()),
      row_(vocabulary.size()) {
  for (Token token = 0; token < row_.size(); ++token)
    row_[token] = 1 / static_cast<float>(token + 50);
  simd::scale(row_, kPriorRows / std::reduce(row_.begin(), row_.end()));
  backgrounds_.fill({row_, kPriorRows});
}

void Drafter::note(std::size_t lane, Row row) {
  std::vector<Token> heavy;
  simd::collect_heavy(row, kLeastInSketch, heavy);
  if (heavy.size() > kSketchSize) {
    std::ranges::nth_element(heavy, heavy.begin() + kSketchSize, std::greater(),
                             [&](Token token) { return row[token]; });
    heavy.resize(kSketchSize);
  }
  // Repair may have taken the lane back.
  std::vector<Sketch>& sketches = lanes_[lane].sketches;
  sketches.resize(predictor_.lane(lane).size());
  Sketch& sketch = sketches.emplace_back();
  sketch.reserve(heavy.size());
  for (const Token token : heavy) sketch.emplace_back(token, row[token]);
}

/// By the last byte: a line's end, other space, a digit, a letter, other ASCII, or none of those.
std::size_t Drafter::kind_after(std::span<const Token> tokens) const {
  if (tokens.empty() || vocabulary_.piece(tokens.back()).empty()) return 0;
  const auto last = static_cast<unsigned char>(vocabulary_.piece(tokens.back()).back());
  if (last <= ' ') return last == '\n' ? 0 : 1;
  if (last >= '0' && last <= '9') return 2;
  if ((last >= 'a' && last <= 'z') || (last >= 'A' && last <= 'Z')) return 3;
  return last < 0x80 ? 4 : 5;
}

void Drafter::sum_new_sketches() {
  for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
    const std::span<const Token> tokens = predictor_.lane(lane).tokens();
    auto& [sketches, summed] = lanes_[lane];
    for (; summed < std::min(sketches.size(), tokens.size()); ++summed) {
      const Background& own = backgrounds_[kind_after(tokens.first(summed))];
      for (Background& background : backgrounds_) {
        const float weight = &background == &own ? 1 : kOtherKinds;
        for (const auto& [token, probability] : sketches[summed]) {
          background.weights[token] += weight * probability;
          background.total += weight * probability;
        }
      }
    }
  }
}

/// Weighted tokens, with repeats. Unlike mixing, a draft may look at all that the lanes hold.
Drafter::Sketch Drafter::after_matches(std::span<const Token> context) const {
  Sketch found;
  const auto search = [&](const TokenIndex& index, std::span<const Sketch> sketches) {
    std::array<float, kLongestMatch + 1> faded{};
    faded.fill(1);
    for_each_match({&index, index.size()}, false, context, [&](std::size_t at, std::size_t length) {
      const float weight = weight_of_match(length) * faded[length];
      faded[length] *= kFading;
      const bool has_row = at < sketches.size();
      found.emplace_back(index.tokens()[at], has_row ? weight * kToTheToken : weight);
      if (!has_row) return;
      for (const auto& [token, probability] : sketches[at]) {
        found.emplace_back(token, weight * (1 - kToTheToken) * probability);
      }
    });
  };
  for (std::size_t each = 0; each < lanes_.size(); ++each)
    search(predictor_.lane(each), lanes_[each].sketches);
  search(predictor_.history().index(), {});
  return found;
}

void Drafter::make_row(std::span<const Token> context) {
  const Sketch found = after_matches(context);
  float total = kBackgroundWeight;
  for (const auto& [token, weight] : found) total += weight;
  const Background& background = backgrounds_[kind_after(context)];
  std::ranges::copy(background.weights, row_.begin());
  simd::scale(row_, kBackgroundWeight / (background.total * total));
  for (const auto& [token, weight] : found) row_[token] += weight / total;
}

std::vector<Draft> Drafter::draft(std::size_t lane, std::span<const Token> path,
                                  const Decoder& coder, const Cursor& cursor) {
  sum_new_sketches();
  // No match looks further back than this.
  const std::span<const Token> tokens = predictor_.lane(lane).tokens();
  const std::span<const Token> tail = tokens.last(std::min(tokens.size(), kLongestMatch));
  std::vector<Token> context(tail.begin(), tail.end());
  context.insert(context.end(), path.begin(), path.end());
  make_row(context);

  const Choices choices = coder.decode(cursor, row_);
  std::vector<Draft> drafts;
  for (const Choice& choice : std::span(choices.items).first(choices.count)) {
    // The gate can give two readings of one token.
    if (std::ranges::find(drafts, choice.token, &Draft::token) != drafts.end()) continue;
    drafts.push_back(
        {choice.token, chance_of(std::min(row_[choice.token], 1.0F), choice.lead), choice.next});
  }
  std::ranges::sort(drafts, std::greater(), &Draft::chance);
  return drafts;
}

}  // namespace driftzip
