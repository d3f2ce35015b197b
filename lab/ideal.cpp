// The size that a model alone gives a text: its own predictions, with no frame, margin or mixing.
#include <fmt/core.h>

#include <cmath>
#include <cstdio>

#include "codec/runtime.hpp"
#include "commands.hpp"
#include "predict/predictor.hpp"
#include "texts.hpp"

namespace driftzip::lab {
namespace {

/// Windows have the model's whole context, and each reads an eighth of the one before again.
double ideal_bits(Runtime& runtime, const LoadedModel& loaded, const std::vector<Token>& tokens) {
  const Settings settings{.window = loaded.model->trained_context(), .framing = Framing::kFrameV2};
  const std::size_t vocabulary = loaded.model->vocabulary_size();
  const std::unique_ptr<TokenHistory> history =
      first_history(runtime.options, *loaded.model, settings);
  Predictor predictor(settings, *history, vocabulary, tokens.size(), 1);
  predictor.fill(tokens);
  Engine& engine = runtime.workspace.engine(loaded, {.tokens = settings.window});
  double bits = 0;
  for (std::size_t first = 0; first < tokens.size();) {
    const std::size_t end = predictor.segment_at(0, first).end;
    const std::vector<Token> context = predictor.context(0, end - 1);
    const Engine::Request request{0, context, runtime.workspace.rows(end - first, vocabulary)};
    engine.evaluate({&request, 1});
    for (std::size_t i = 0; first < end; ++first, ++i)
      bits -= std::log2(request.rows[i * vocabulary + tokens[first]]);
  }
  return bits;
}

}  // namespace

void ideal(const Arguments& arguments) {
  Runtime runtime(arguments.options);
  const LoadedModel loaded = runtime.models.chosen();
  const Vocabulary& vocabulary = loaded.model->vocabulary(TokenRules::kVersion2);
  fmt::print("file,bytes,tokens,ideal_bytes\n");
  for (const std::string& path : arguments.paths) {
    for (const Text& text : read_texts(path, arguments.most_bytes)) {
      std::string spellable = text.bytes;
      std::erase_if(spellable, [&](std::uint8_t byte) { return vocabulary.missing_bytes()[byte]; });
      const std::vector<Token> tokens = loaded.model->tokenize(spellable, TokenRules::kVersion2);
      const double bits = tokens.empty() ? 0 : ideal_bits(runtime, loaded, tokens);
      fmt::print("{},{},{},{:.1f}\n", text.name, text.bytes.size(), tokens.size(), bits / 8);
      std::fflush(stdout);
    }
  }
}

}  // namespace driftzip::lab
