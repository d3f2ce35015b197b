#include "codec/encode/readings.hpp"

#include <algorithm>
#include <cmath>

#include "base/utf8.hpp"

namespace driftzip {
namespace {

/// Of the bytes that a sample takes from the first reading.
constexpr std::size_t kSampleBytes = 400;
constexpr std::size_t kContextBytes = 24;

/// The bits of a text under the model alone.
double cost_of(Runtime& runtime, const LoadedModel& loaded, std::string text) {
  const LanguageModel& model = *loaded.model;
  const TokenRules rules = rules_of(runtime.options).token_rules;
  const Vocabulary& vocabulary = model.vocabulary(rules);
  const std::size_t dropped =
      std::erase_if(text, [&](std::uint8_t byte) { return vocabulary.missing_bytes()[byte]; });
  const std::vector<Token> tokens = model.tokenize(text, rules);
  const auto window = static_cast<std::size_t>(std::min(model.trained_context(), 256));
  double bits = 24.0 * static_cast<double>(dropped);  // About what cutting one out costs.
  for (std::size_t first = 0; first < tokens.size(); first += window) {
    const auto part = std::span(tokens).subspan(first, std::min(window, tokens.size() - first));
    std::vector<Token> context = {model.start_token(rules)};
    context.insert(context.end(), part.begin(), part.end() - 1);
    Engine& engine = runtime.workspace.engine(loaded, {.tokens = static_cast<int>(window)});
    const Engine::Request request{0, context,
                                  runtime.workspace.rows(part.size(), vocabulary.size())};
    engine.evaluate({&request, 1}, {[&](std::size_t /*rows*/) { runtime.progress.advance(0); }});
    for (std::size_t i = 0; i < part.size(); ++i)
      bits -= std::log2(request.rows[i * vocabulary.size() + part[i]]);
  }
  return bits;
}

}  // namespace

std::vector<ModelText> read_text(std::string_view bytes, const Options& options) {
  return model_text_candidates(bytes, options.mix, rules_of(options).transforms);
}

ModelText likeliest_reading(Runtime& runtime, const LoadedModel& model,
                            std::vector<ModelText> readings) {
  if (readings.size() == 1) return std::move(readings[0]);
  // Samples start just before the readings first differ, and take the same share of each one's
  // rest.
  const std::string& first = readings[0].text;
  std::size_t start = first.size();
  for (const ModelText& reading : readings) {
    start = std::min<std::size_t>(start,
                                  std::ranges::mismatch(first, reading.text).in1 - first.begin());
  }
  start -= std::min(start, kContextBytes);
  while (start > 0 && is_continuation(first[start])) --start;
  const double share = static_cast<double>(kSampleBytes) /
                       static_cast<double>(std::max(kSampleBytes, first.size() - start));

  std::vector<double> costs;
  for (const ModelText& reading : readings) {
    const auto length =
        static_cast<std::size_t>(share * static_cast<double>(reading.text.size() - start));
    const double beside =
        reading.side.cost_in_bits() + 8 * static_cast<double>(reading.literals.size());
    costs.push_back(cost_of(runtime, model, reading.text.substr(start, length)) + share * beside);
  }
  return std::move(readings[std::ranges::min_element(costs) - costs.begin()]);
}

}  // namespace driftzip
