// Fits the table of src/predict/mixer_weights.hpp.
#include <fmt/core.h>

#include <numeric>

#include "codec/runtime.hpp"
#include "commands.hpp"
#include "format/frame.hpp"
#include "predict/blend.hpp"
#include "predict/predictor.hpp"
#include "text/transform.hpp"
#include "texts.hpp"

namespace driftzip::lab {
namespace {

constexpr std::size_t kWeights = 3 * static_cast<std::size_t>(Clue::kKinds);
using ClueWeights = std::array<double, kWeights>;

/// The mixed weights of one row are linear in the table, so their sums say all that a fit needs.
struct TermSums {
  TermSums(std::span<const Clue> clues, Row row, Token token);

  float probability;
  std::array<float, kWeights> of_token{};
  std::array<float, kWeights> of_all{};
};

TermSums::TermSums(std::span<const Clue> clues, Row row, Token token) : probability(row[token]) {
  for (const Clue& clue : clues) {
    std::size_t at = std::size_t{3} * clue.kind;
    for (const float term : clue_terms(clue, row[clue.token])) {
      of_all[at] += term;
      if (clue.token == token) of_token[at] += term;
      ++at;
    }
  }
}

/// The weights of greatest likelihood.
ClueWeights fit_clue_weights(std::span<const TermSums> rows) {
  constexpr int kRounds = 500;
  constexpr double kPrior = 0.02;  // Keeps the weight of a rare kind finite.
  ClueWeights weights;
  weights.fill(0.1);
  // Each round scales a weight by the tokens that it explains over those that it predicts, which
  // never lowers the likelihood.
  for (int round = 0; round < kRounds; ++round) {
    ClueWeights explained{};
    ClueWeights predicted{};
    for (const TermSums& row : rows) {
      const double token = std::inner_product(weights.begin(), weights.end(), row.of_token.begin(),
                                              double{row.probability});
      const double all =
          std::inner_product(weights.begin(), weights.end(), row.of_all.begin(), 1.0);
      for (std::size_t i = 0; i < kWeights; ++i) {
        explained[i] += row.of_token[i] * (1 / token);
        predicted[i] += row.of_all[i] * (1 / all);
      }
    }
    for (std::size_t i = 0; i < kWeights; ++i) weights[i] *= explained[i] / (predicted[i] + kPrior);
  }
  return weights;
}

/// Goes through a text as the encoder does, up to the mixing.
void collect(Runtime& runtime, const Text& text, std::vector<TermSums>& sums) {
  const LoadedModel loaded = runtime.models.chosen();
  const Settings settings = runtime.chosen_settings();
  const std::size_t vocabulary = loaded.model->vocabulary().size();
  ModelText parts = to_model_text(text.bytes, true);
  parts.drop_bytes(loaded.model->vocabulary().missing_bytes());
  const std::vector<Token> tokens = loaded.model->tokenize(parts.text);
  const Memory memory = *first_memory(runtime.options, *loaded.model, settings);
  Predictor predictor(settings, memory, vocabulary, tokens.size(), 1);
  predictor.fill(tokens);
  Engine& engine = runtime.workspace.engine(loaded, {.tokens = settings.window});

  Biases biases;
  std::vector<Clue> clues;
  for (std::size_t end = tokens.size(); end > 0;) {
    const Predictor::Stretch window = predictor.window_at(0, end - 1);
    const std::vector<Token> context = predictor.context(0, end - 1);
    const Engine::Request request{0, context,
                                  runtime.workspace.rows(end - window.first, vocabulary)};
    engine.evaluate({&request, 1});
    const auto row = [&](std::size_t step) {
      return request.rows.subspan((step - window.first) * vocabulary, vocabulary);
    };
    biases =
        fit_biases(std::span(tokens).first(end), window.first, request.rows, biases, window.number);
    for (std::size_t step = window.first; step < end; ++step) {
      if (step > 0) apply_biases(biases, tokens[step - 1], row(step));
      predictor.gather(0, step, clues);
      sums.emplace_back(clues, row(step), tokens[step]);
    }
    end = window.first;
  }
}

}  // namespace

void fit_mixer(const Arguments& arguments) {
  Runtime runtime(arguments.options);
  std::vector<TermSums> sums;
  for (const std::string& path : arguments.paths) {
    for (const Text& text :
         read_texts(path, std::min<std::size_t>(arguments.most_bytes, kMaxBlockBytes)))
      collect(runtime, text, sums);
  }
  const ClueWeights weights = fit_clue_weights(sums);
  for (std::size_t i = 0; i < kWeights; i += 3) {
    fmt::print("{{{:.4f}F, {:.4f}F, {:.4f}F}},\n", weights[i], weights[i + 1], weights[i + 2]);
  }
}

}  // namespace driftzip::lab
