// Fits what the context model starts from, and prints src/cm/context_priors.inc. The fit begins
// from nothing, so the result depends only on the texts and the model's code.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "cm/predictor.hpp"
#include "commands.hpp"
#include "texts.hpp"

namespace driftzip::lab {
namespace {

using cm::Predictor;
using Weights = std::vector<std::int16_t>;

/// Sums the answers that each state met, so that no one text outweighs the others.
class StateFit {
 public:
  void add(const cm::StateTally& tally) {
    for (std::size_t state = 0; state < tally.size(); ++state) {
      const auto [noes, yeses] = tally[state];
      const double share = 1 / (1 + (noes + yeses) / 300.0);
      for (Counts* const counts : {&own_[state], &pooled_[pool_of(state)]}) {
        counts->noes += share * noes;
        counts->yeses += share * yeses;
      }
    }
  }

  [[nodiscard]] std::vector<std::int8_t> logits() const {
    std::vector<std::int8_t> logits(cm::state::kCount);
    for (std::size_t state = 0; state < logits.size(); ++state) {
      const Counts& pool = pooled_[pool_of(state)];
      const double usual = (pool.yeses + 0.5) / (pool.noes + pool.yeses + 1);
      const double odds = (own_[state].yeses + 4 * usual) / (own_[state].noes + 4 * (1 - usual));
      logits[state] =
          static_cast<std::int8_t>(std::clamp(std::lround(8 * std::log(odds)), -72L, 72L));
    }
    return logits;
  }

 private:
  struct Counts {
    double noes = 0;
    double yeses = 0;
  };

  /// A slot's rare state leans on the same state of all other slots.
  static std::size_t pool_of(std::size_t index) {
    using namespace cm::state;
    if (index < kSections || (index - kSections) % kPerSection < kSlot) return index;
    return index - ((index - kSections) % kPerSection - kSlot) / kPerSlot * kPerSlot;
  }

  std::vector<Counts> own_{cm::state::kCount};
  std::vector<Counts> pooled_{cm::state::kCount};
};

/// Runs a fresh model over each text, which starts from the weights that the last one ended with.
/// Leaves their mean in `weights`, and returns the states' logits.
std::vector<std::int8_t> fit_round(const cm::Shape& shape, const std::vector<Text>& texts,
                                   std::size_t most_bytes, const std::vector<std::int8_t>& states,
                                   Weights& weights) {
  const std::size_t inputs = Predictor::input_count(shape);
  StateFit fit;
  std::vector<double> sums(weights.size());
  for (const Text& text : texts) {
    cm::StateTally tally(cm::state::kCount);
    Predictor predictor(shape, {states, weights}, &tally);
    for (const char byte : std::string_view(text.bytes).substr(0, most_bytes)) {
      predictor.learn(static_cast<std::uint8_t>(byte));
    }
    fit.add(tally);
    for (std::size_t i = 0; i < weights.size(); ++i) {
      const double weight = predictor.mixer().first_weights(i / inputs)[i % inputs] / 1024.0;
      weights[i] = static_cast<std::int16_t>(std::lround(weight));
      sums[i] += weight;
    }
  }
  for (std::size_t i = 0; i < weights.size(); ++i) {
    weights[i] =
        static_cast<std::int16_t>(std::lround(sums[i] / static_cast<double>(texts.size())));
  }
  return fit.logits();
}

/// Weights that add up to 3, as many inputs are silent or weak.
Weights even_weights(const cm::Shape& shape) {
  const std::size_t inputs = Predictor::input_count(shape);
  Weights weights(Predictor::kFirstMixerSets * inputs,
                  static_cast<std::int16_t>(3 * 4096 / inputs));
  return weights;
}

template <class Number>
void print_table(std::string_view about, const std::vector<Number>& numbers) {
  fmt::print("// {}\n{{{{\n", about);
  std::string line;
  for (const Number number : numbers) {
    const std::string item = fmt::format("{},", int{number});
    if (line.size() + item.size() > 100) fmt::print("{}\n", std::exchange(line, ""));
    line += item;
  }
  fmt::print("{}\n}}}},\n", line);
}

}  // namespace

void fit_context_model(const Arguments& arguments) {
  std::vector<Text> texts;
  for (const std::string& path : arguments.paths) {
    for (Text& text : read_texts(path, arguments.most_bytes)) texts.push_back(std::move(text));
  }
  // The weights follow the latest texts most, so texts of one kind must not come together.
  std::ranges::stable_sort(texts, {}, [](const Text& text) {
    return std::accumulate(text.name.begin(), text.name.end(), std::uint64_t{0},
                           [](std::uint64_t hash, char byte) {
                             return cm::chain(hash, static_cast<std::uint8_t>(byte));
                           });
  });

  std::vector<std::int8_t> states(cm::state::kCount);
  Weights full = even_weights(cm::kFullShape);
  Weights fast = even_weights(cm::kFastShape);
  // Short rounds give the states rough values, under which the weights are worth keeping.
  for (const std::size_t most_bytes : {2000, 8000}) {
    Weights scratch = full;
    states = fit_round(cm::kFullShape, texts, most_bytes, states, scratch);
  }
  fit_round(cm::kFullShape, texts, 16000, states, full);
  states = fit_round(cm::kFullShape, texts, SIZE_MAX, states, full);
  fit_round(cm::kFastShape, texts, 16000, states, fast);
  fit_round(cm::kFastShape, texts, SIZE_MAX, states, fast);

  fmt::print(
      "// Part of the format, as docs/context-model.md specifies. Made by `driftzip-lab "
      "fit-context-model`.\n");
  print_table("The logit of each state", states);
  print_table("The first mixer's weights at the fast strength", fast);
  print_table("The first mixer's weights at the full strength", full);
}

}  // namespace driftzip::lab
