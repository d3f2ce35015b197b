#include "predict/biases.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/simd.hpp"

namespace driftzip {
namespace {

constexpr std::size_t kMostBiases = 64;
constexpr int kGradeBits = 4;
constexpr std::uint8_t kNeutral = 8;

/// A token must occur this often in a window for what follows it to be judged.
constexpr std::size_t kLeastEvidence = 4;
/// What chance alone seems to save in the best of many candidates. It will not repeat.
constexpr double kLuckyBits = 12;
/// Savings are judged before mixing, and the clues would have made most of a boost's anyway.
constexpr double kBoostTrust = 0.3;

float factor_of(std::uint8_t grade) {
  return std::exp2(0.75F * static_cast<float>(grade - kNeutral));
}

struct BiasSample {
  Token previous;
  Token token;
  Row row;
};

/// The tokens that follow one token in a window.
class Followers {
 public:
  void add(const BiasSample& sample) { samples_.push_back(sample); }

  /// Those that came often, those that the model kept expecting, and those with a bias already.
  [[nodiscard]] std::vector<Token> candidates(const Biases& biases) const {
    std::vector<Token> tokens;
    if (samples_.size() < kLeastEvidence) return tokens;
    std::map<Token, int> mentions;
    for (const BiasSample& sample : samples_) ++mentions[sample.token];
    // A habit shows in any few rows, and a scan of each would cost as much as its softmax.
    for (const BiasSample& sample : std::span(samples_).first(kLeastEvidence)) {
      simd::collect_heavy(sample.row, 0.3F, tokens);
    }
    for (const auto& [token, count] : mentions) {
      if (count >= 3) tokens.push_back(token);
    }
    for (const Bias& bias : biases) {
      if (bias.previous == samples_[0].previous) tokens.push_back(bias.token);
    }
    std::ranges::sort(tokens);
    tokens.erase(std::unique(tokens.begin(), tokens.end()), tokens.end());
    return tokens;
  }

  /// In bits, less what the model alone needs.
  [[nodiscard]] double cost(const Biases& biases) const {
    std::vector<std::pair<Token, float>> factors;
    for (const Bias& bias : biases) {
      if (bias.previous == samples_[0].previous)
        factors.emplace_back(bias.token, factor_of(bias.grade));
    }
    double bits = 0;
    for (const BiasSample& sample : samples_) {
      float total = 1;
      float own = 1;
      for (const auto& [token, factor] : factors) {
        total += (factor - 1) * sample.row[token];
        if (token == sample.token) own = factor;
      }
      bits += std::log2(total / own);
    }
    return bits;
  }

 private:
  std::vector<BiasSample> samples_;
};

/// Makes the best single change to what follows `previous`, if one pays.
void improve(Token previous, const Followers& followers, double repeats, std::size_t vocabulary,
             Biases& biases) {
  const std::vector<Token> candidates = followers.candidates(biases);
  if (candidates.empty()) return;
  const Biases before = biases;
  const double cost_before = followers.cost(before);
  double best_profit = 0;
  for (const Token token : candidates) {
    Biases trial = before;
    auto entry = std::ranges::find_if(
        trial, [&](const Bias& bias) { return bias.previous == previous && bias.token == token; });
    const bool is_new = entry == trial.end();
    if (is_new && trial.size() == kMostBiases) continue;
    if (is_new) entry = trial.insert(entry, {previous, token, kNeutral});
    const std::uint8_t grade_before = entry->grade;
    const double price = kGradeBits + 8 + (is_new ? 2 * longform_bits(vocabulary) : 0);
    for (entry->grade = 0; entry->grade < 1 << kGradeBits; ++entry->grade) {
      const double trust = entry->grade > std::max(kNeutral, grade_before) ? kBoostTrust : 1;
      const double saved = trust * (cost_before - followers.cost(trial));
      const double profit = saved + repeats * (saved - kLuckyBits) - price;
      if (profit <= best_profit) continue;
      best_profit = profit;
      biases = trial;
    }
  }
}

}  // namespace

void apply_biases(const Biases& biases, Token previous, std::span<float> row) {
  double total = 1;
  for (const Bias& bias : biases) {
    if (bias.previous != previous) continue;
    total += (factor_of(bias.grade) - 1.0) * row[bias.token];
    row[bias.token] *= factor_of(bias.grade);
  }
  if (total != 1) simd::scale(row, static_cast<float>(1 / total));
}

void write_biases(const Biases& biases, const Biases& before, std::size_t vocabulary,
                  SideWriter& side) {
  for (std::size_t i = 0; i < biases.size(); ++i) {
    if (i < before.size() && biases[i] == before[i]) continue;
    side.flag(true);
    side.number(i < before.size() ? i + 1 : 0);
    if (i >= before.size()) {
      side.bits(biases[i].previous, longform_bits(vocabulary));
      side.bits(biases[i].token, longform_bits(vocabulary));
    }
    side.bits(biases[i].grade, kGradeBits);
  }
  side.flag(false);
}

Biases read_biases(Biases before, std::size_t vocabulary, SideReader& side) {
  for (std::size_t changes = 0; side.flag(); ++changes) {
    std::size_t number = side.number(before.size());
    if (number == 0) {
      const Bias added{side.bits(longform_bits(vocabulary)), side.bits(longform_bits(vocabulary))};
      const bool repeated = std::ranges::any_of(before, [&](const Bias& bias) {
        return bias.previous == added.previous && bias.token == added.token;
      });
      if (repeated || added.token >= vocabulary) throw_damaged("a bias names a wrong token");
      before.push_back(added);
      number = before.size();
    }
    if (before.size() > kMostBiases || changes == kMostBiases)
      throw_damaged("it has too many biases");
    before[number - 1].grade = static_cast<std::uint8_t>(side.bits(kGradeBits));
  }
  return before;
}

Biases fit_biases(std::span<const Token> tokens, std::size_t first, std::span<const float> rows,
                  Biases before, std::size_t windows_left) {
  const std::size_t vocabulary = rows.size() / (tokens.size() - first);
  std::map<Token, Followers> followers;
  for (std::size_t at = std::max<std::size_t>(first, 1); at < tokens.size(); ++at) {
    followers[tokens[at - 1]].add(
        {tokens[at - 1], tokens[at], rows.subspan((at - first) * vocabulary, vocabulary)});
  }
  // Text changes, so a saving is trusted to repeat only in part, and not for long.
  const double repeats = 0.5 * static_cast<double>(std::min<std::size_t>(windows_left, 4));
  for (const auto& [previous, group] : followers) {
    improve(previous, group, repeats, vocabulary, before);
  }
  return before;
}

}  // namespace driftzip
