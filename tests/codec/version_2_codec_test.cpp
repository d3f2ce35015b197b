// What the codec does differently in version 2.
#include <gtest/gtest.h>

#include "codec/batch.hpp"
#include "codec/encode/block_encoder.hpp"
#include "format/frame.hpp"
#include "format/payload.hpp"
#include "noise.hpp"
#include "predict/predictor.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

Block first_block(const std::string& archive) {
  FrameParser parser;
  parser.feed(archive);
  return parser.next().value_or(Block{});
}

TEST(Segments, CutLongWindowsAndAreNumberedThroughTheLane) {
  const TokenHistory history(0, std::vector<Token>(100, 1), 2500);
  const Predictor predictor({.window = 2500, .overlap = 4, .framing = Framing::kFrameV2}, history,
                            50, 4400, 1);
  // The first window has 2,400 steps after the priming text, and the next 1,875.
  const std::vector<std::size_t> edges = {0, 1024, 2048, 2400, 3424, 4275, 4400};
  for (std::size_t number = 0; number + 1 < edges.size(); ++number) {
    for (const std::size_t step : {edges[number], edges[number + 1] - 1}) {
      const Predictor::Stretch segment = predictor.segment_at(0, step);
      EXPECT_EQ((std::array{segment.number, segment.first, segment.end}),
                (std::array{number, edges[number], edges[number + 1]}));
    }
  }
}

TEST(LeadIn, ALaterBlockOpensWithTheEndOfTheOneBefore) {
  TokenHistory history(99, std::vector<Token>{70, 71}, 16, 3);
  EXPECT_TRUE(std::ranges::equal(history.opening(), std::array<Token, 3>{99, 70, 71}));
  history.remember(std::vector<Token>{1, 2});
  EXPECT_TRUE(std::ranges::equal(history.opening(), std::array<Token, 4>{99, 71, 1, 2}));
}

TEST(Margin, FollowsTheEncodersOwnSetup) {
  const auto margin_with = [](Weights weights, int format) {
    Runtime runtime({.model = tiny().model, .weights = weights, .format = format});
    LoadedModel model = runtime.models.chosen();
    model.quantized = weights == Weights::kNative;
    return choose_settings(runtime.options, model, 1000).coder.margin;
  };
  EXPECT_EQ(margin_with(Weights::kAuto, 2), 0.1);
  EXPECT_EQ(margin_with(Weights::kNative, 2), 0.8);
  EXPECT_EQ(margin_with(Weights::kAuto, 1), 0.25);
}

TEST(Effort, GoesByTheTextAndNotByItsEncoding) {
  const std::string text = babble(9000);
  std::string wide;
  for (const char letter : text) wide += std::string{letter, 0, 0, 0};
  const ModelText parts = to_model_text(wide, true, Transforms::kVersion2);
  EXPECT_LE(size_as_text(parts, wide.size()), kShortBlockBytes);
  EXPECT_LE(compress(wide, tiny()).size(), compress(text, tiny()).size() * 102 / 100 + 8);
}

TEST(Progress, MovesWhileTheModelReadsALongWindow) {
  Options options = tiny("long");
  std::vector<std::uint64_t> reports;
  options.progress = [&](const Progress& progress) { reports.push_back(progress.done); };
  EXPECT_LT(compress(babble(8000), options).size(), 3000U);
  ASSERT_GT(reports.size(), 10U);
  EXPECT_GT(reports[0], 0U);
  EXPECT_EQ(reports.back(), 8000U);
}

/// Codes a block from made-up rows, in which each true token has this probability.
bool takes_the_gate(double margin, float probability) {
  Options options = tiny();
  options.margin = margin;
  options.mix = false;
  Runtime runtime(options);
  const LoadedModel model = runtime.models.chosen();
  const Settings settings = runtime.chosen_settings();
  const std::unique_ptr<TokenHistory> history = first_history(options, *model.model, settings);
  const std::string text = babble(6000);
  BlockEncoder encoder(runtime, model, settings, *history,
                       to_model_text(text, false, Transforms::kVersion2), {text.size()});
  std::vector<BlockEncoder::Task> tasks;
  encoder.begin_pass(tasks);
  const std::size_t size = encoder.vocabulary();
  for (const BlockEncoder::Task& task : tasks) {
    std::vector<float> rows(task.rows() * size, (1 - probability) / static_cast<float>(size - 1));
    for (std::size_t i = 0; i < task.rows(); ++i)
      rows[i * size + encoder.tokens()[task.segment.first + i]] = probability;
    encoder.code(task, rows, 1);
  }
  encoder.end_pass();
  const Block block = encoder.to_block({.size = 6000, .settings = settings}).value_or(Block{});
  EXPECT_TRUE(block.uses_model());
  return open_payload(block).parts.gate;
}

TEST(Gate, IsChosenForEachBlock) {
  EXPECT_TRUE(takes_the_gate(0.1, 0.1F));
  EXPECT_FALSE(takes_the_gate(1.6, 0.9999F));
  // Between those margins the text decides: the gate pays on tokens that are sure.
  EXPECT_TRUE(takes_the_gate(0.8, 0.9999F));
  EXPECT_FALSE(takes_the_gate(0.8, 0.5F));
}

TEST(Gate, ComesBackAtEveryMargin) {
  for (const double margin : {0.1, 0.3, 0.31, 1.6}) {
    Options options = tiny();
    options.margin = margin;
    const std::string text = babble(500) + babble(500);
    const std::string archive = compress(text, options);
    EXPECT_TRUE(first_block(archive).uses_model());
    EXPECT_EQ(decompress(archive, options), text);
  }
}

TEST(FallBack, ADecoderThatFailsInAnInexactSetupTriesAnExactOne) {
  const std::string text = babble(1500);
  const std::string archive = compress(text, tiny("llama"));
  const std::string_view view = archive;
  for (const Weights weights : {Weights::kNative, Weights::kAuto}) {
    Options options = tiny("llama");
    options.weights = weights;
    options.repair_budget = 0;
    int warnings = 0;
    options.warning = [&](std::string_view line) { warnings += line.ends_with("an exact one"); };
    Runtime runtime(options);
    // This drift lasts until the decoder changes its setup. An exact one has none to change to.
    const LogitFilter drift = lab::gaussian_drift(1);
    runtime.models.filter = [&](std::span<const Token> context, std::span<float> logits) {
      if (warnings == 0) drift(context, logits);
    };
    const bool inexact = weights == Weights::kNative;
    EXPECT_EQ(decompress_each(runtime, {&view, 1})[0].bytes, inexact ? text : "");
    EXPECT_EQ(warnings, inexact ? 1 : 0);
  }
}

TEST(FallBack, ComesBeforeRepairHasSpentItsWholeBudget) {
  const std::string text = babble(1500);
  const std::string archive = compress(text, tiny("llama"));
  const std::string_view view = archive;
  Options options = tiny("llama");
  options.weights = Weights::kNative;
  bool fell_back = false;
  options.warning = [&](std::string_view /*line*/) { fell_back = true; };
  Runtime runtime(options);
  const LogitFilter drift = lab::gaussian_drift(1);
  runtime.models.filter = [&](std::span<const Token> context, std::span<float> logits) {
    if (!fell_back) drift(context, logits);
  };
  EXPECT_EQ(decompress_each(runtime, {&view, 1})[0].bytes, text);
  EXPECT_LT(runtime.statistics.steps, 2 * runtime.statistics.tokens);
}

}  // namespace
}  // namespace driftzip::test
