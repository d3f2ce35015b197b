#include "cm/routing.hpp"

#include <gtest/gtest.h>

#include "base/utf8.hpp"
#include "cm/context_model.hpp"
#include "cm/samples.hpp"

namespace driftzip::cm {
namespace {

constexpr std::string_view kSentence =
    "Nobody remembered which lighthouse keeper had borrowed the brass telescope during winter";

Analysis analysed(std::string_view text) { return ContextModel(Strength::kFast).analyse(text); }

/// What is routed of a line that comes after a log that the model has learned.
std::string routed_after_a_log(const std::string& line) {
  Samples samples(1);
  ContextModel model(Strength::kFast);
  model.learn(samples.log(300));
  const std::string block = samples.log(20) + line + samples.log(20);
  return span_text(block, choose_spans(model.analyse(block), 100, Texture::kFigures).spans);
}

TEST(Routing, TakesNewWordsAndLeavesTheTemplate) {
  const std::string text = routed_after_a_log(std::string(kSentence) + "\n");
  EXPECT_NE(text.find(kSentence), std::string::npos);
  EXPECT_EQ(text.find("fetched"), std::string::npos);
}

TEST(Routing, LeavesHashesToTheContextModel) {
  const std::string hash = "9f2c41d07ab3e85566c0f1e9d4b7a2083c5d6e71";
  EXPECT_EQ(routed_after_a_log(hash + "\n").find(hash), std::string::npos);
}

TEST(Routing, AHigherPriceRoutesAndGainsLess) {
  Samples samples(2);
  std::string text;
  for (int i = 0; i < 20; ++i) text += samples.log(5) + samples.prose(1) + samples.table(5);
  const Analysis analysis = analysed(text);
  const Routing cheap = choose_spans(analysis, 0, Texture::kFigures);
  const Routing dear = choose_spans(analysis, 1500, Texture::kFigures);
  EXPECT_GT(dear.routed_bytes, 0);
  EXPECT_LT(dear.routed_bytes, cheap.routed_bytes);
  EXPECT_LT(dear.gained_bits, cheap.gained_bits);
  EXPECT_TRUE(choose_spans(analysis, UINT32_MAX, Texture::kFigures).spans.empty());
}

TEST(Routing, SentencesGetFewerAndLongerSpans) {
  Samples samples(5);
  std::string text;
  for (int i = 0; i < 30; ++i) text += samples.log(3) + samples.prose(2);
  const Analysis analysis = analysed(text);
  const Routing words = choose_spans(analysis, 70, Texture::kFigures);
  const Routing sentences = choose_spans(analysis, 70, Texture::kSentences);
  EXPECT_LT(sentences.spans.size(), words.spans.size());
  EXPECT_GT(sentences.routed_bytes, words.routed_bytes);
}

TEST(Routing, SpansHoldOnlyWholeCharactersAndNoNul) {
  Samples samples(3);
  std::string text;
  for (int i = 0; i < 60; ++i) {
    text += samples.prose(1) + "naïve 東京" + samples.noise(3);
    text += std::string(i % 2, '\0');
  }
  const Analysis analysis = analysed(text);
  for (const Routing& routing :
       {choose_spans(analysis, 0, Texture::kFigures), choose_new_stretches(analysis)}) {
    EXPECT_GT(routing.routed_bytes, text.size() / 4);
    const std::string routed = span_text(text, routing.spans);
    for (std::string_view rest = routed; !rest.empty();) {
      const auto [value, length] = first_code_point(rest);
      ASSERT_NE(value, 0);
      rest.remove_prefix(length);
    }
  }
}

TEST(Routing, NewStretchesLeaveOutALongRepeat) {
  const std::string prose = Samples(4).prose(60);
  const Routing routing = choose_new_stretches(analysed(prose + prose));
  ASSERT_EQ(routing.spans.size(), 1);
  EXPECT_EQ(routing.spans[0].begin, 0);
  EXPECT_NEAR(routing.spans[0].end, prose.size(), 150);
}

}  // namespace
}  // namespace driftzip::cm
