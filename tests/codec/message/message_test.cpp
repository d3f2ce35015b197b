#include "format/message.hpp"

#include <gtest/gtest.h>

#include "codec/batch.hpp"
#include "driftzip/driftzip.h"
#include "format/block.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

Options messages(const std::string& model = "llama-grouped", std::optional<int> check = {}) {
  Options options = tiny(model);
  options.message = true;
  options.check = check;
  return options;
}

TEST(Message, AnyBytesComeBackAndGrowByOneAtMostBesidesTheCheck) {
  const std::vector<std::string> inputs = {"",
                                           "\n",
                                           babble(30),
                                           babble(30) + "\n",
                                           "a\r\nb\n\nc",
                                           {"\0\4", 2},
                                           "\xF0\xFF",
                                           noise(1),
                                           noise(200),
                                           std::string(900, 'a'),
                                           babble(900),
                                           noise(kMaxBlockBytes + 1)};
  for (const char* const model : {"tiny", "gaps", "llama-grouped"}) {
    for (const int bits : {0, 1, 8, 10, 32}) {
      Context context(messages(model, bits));
      for (const std::string& bytes : inputs) {
        const std::string message = context.compress(bytes);
        EXPECT_LE(message.size(), bytes.size() + 1 + (bits + 7) / 8) << model << bits;
        EXPECT_EQ(context.decompress(message), bytes) << model << bits;
      }
    }
  }
}

TEST(Message, AStreamSurvivesDriftWithinTheMargin) {
  Context sender(messages("tiny"));
  Runtime receiver(messages("tiny"));
  Random random(1);
  receiver.models.filter = [&](std::span<const Token>, std::span<float> logits) {
    for (float& logit : logits) logit += random.below(2) == 0 ? 0.0F : 0.095F;
  };
  for (std::uint64_t seed = 0; seed < 30; ++seed) {
    const std::string text = babble(40, seed);
    const std::string message = sender.compress(text);
    ASSERT_FALSE(is_plain_message(message));
    const std::string_view view = message;
    EXPECT_EQ(decompress_each(receiver, {&view, 1})[0].bytes, text);
  }
}

/// Of all single flips and cuts of some messages: those that give other bytes, and all.
std::pair<int, int> wrong_passes(int bits, const std::vector<std::string>& texts) {
  Context context(messages("tiny", bits));
  std::pair<int, int> count;
  for (const std::string& text : texts) {
    const std::string message = context.compress(text);
    std::vector<std::string> damaged;
    for (std::size_t bit = 0; bit < 8 * message.size(); ++bit) {
      char& byte = damaged.emplace_back(message)[bit / 8];
      byte = static_cast<char>(byte ^ 1 << bit % 8);
      if (bit % 8 == 0) damaged.push_back(message.substr(0, bit / 8));
    }
    const std::vector<std::string_view> views(damaged.begin(), damaged.end());
    for (const Outcome& outcome : context.decompress_each(views)) {
      count.first += !outcome.error && outcome.bytes != text;
      ++count.second;
    }
  }
  return count;
}

TEST(Message, TheCheckStopsDamageAsItsBitsPromise) {
  const std::vector<std::string> texts = {babble(20, 1), babble(25, 2), babble(30, 3), noise(12)};
  const auto [unchecked, trials] = wrong_passes(0, texts);
  EXPECT_GT(unchecked, trials / 100);
  EXPECT_LE(wrong_passes(4, texts).first, trials / 16);
  EXPECT_EQ(wrong_passes(20, texts).first, 0);
}

TEST(Message, TheOpeningIsReadOnce) {
  Options options = messages("tiny");
  options.setup.batch = 1;
  int steps = 0;
  options.cancelled = [&] { return ++steps < 0; };
  Context context(options);
  const std::string message = context.compress(" the");
  EXPECT_GT(std::exchange(steps, 0), 32);
  EXPECT_EQ(context.decompress(message), " the");
  EXPECT_FALSE(context.compress(" sea").empty());
  EXPECT_LT(steps, 16);
}

TEST(Message, ManyDecodeTogether) {
  Options options = messages();
  Context context(options);
  std::vector<std::string> texts;
  std::vector<std::string> sent;
  for (std::uint64_t seed = 0; seed < 80; ++seed)
    sent.push_back(context.compress(texts.emplace_back(babble(10 + seed % 40, seed))));
  ASSERT_LT(std::ranges::count_if(sent, is_plain_message), 20);
  sent[7].clear();
  const std::vector<Outcome> outcomes =
      Context(options).decompress_each(std::vector<std::string_view>(sent.begin(), sent.end()));
  for (std::size_t i = 0; i < texts.size(); ++i) {
    EXPECT_EQ(outcomes[i].bytes, i == 7 ? "" : texts[i]);
    EXPECT_EQ(outcomes[i].error.has_value(), i == 7);
  }
}

TEST(Message, BothSidesNeedTheSamePrime) {
  Options primed = messages("llama-grouped", 32);
  primed.prime = babble(50, 9);
  const std::string message = compress(babble(30), primed);
  EXPECT_EQ(decompress(message, primed), babble(30));
  EXPECT_EQ(decoding_error(message, messages("llama-grouped", 32)), ErrorCode::kDamaged);
}

TEST(Message, AnInexactSetupIsReplacedByAnExactOne) {
  Options options = messages();
  options.weights = Weights::kNative;
  int warnings = 0;
  options.warning = [&](std::string_view /*line*/) { ++warnings; };
  EXPECT_EQ(compress(babble(40), options), compress(babble(40), messages()));
  EXPECT_EQ(warnings, 1);
}

TEST(Message, ItsSettingsCannotBeChanged) {
  for (const auto& [name, value] : {std::pair{"margin", "0.4"},
                                    {"coder", "bucket"},
                                    {"format", "1"},
                                    {"check", "33"},
                                    {"bare", "on"},
                                    {"group", "1K"},
                                    {"range", "1:2"}}) {
    Options options = messages();
    options.set(name, value);
    EXPECT_EQ(error_of([&] { return Context(options); }), ErrorCode::kInvalidOption) << name;
  }
}

TEST(Message, TheCInterfaceCodesLinesAsTheyCome) {
  driftzip_context* const context = driftzip_context_new();
  ASSERT_EQ(driftzip_set_option(context, "model", tiny().model.c_str()), DRIFTZIP_OK);
  for (const char* const name : {"message", "lines"})
    ASSERT_EQ(driftzip_set_option(context, name, "on"), DRIFTZIP_OK);
  const driftzip_sink sink = [](void* text, const void* bytes, std::size_t size) {
    static_cast<std::string*>(text)->append(static_cast<const char*>(bytes), size);
    return 0;
  };
  std::string text = "the sea\n";
  for (const int decompress : {0, 1}) {
    const std::string input = (decompress == 0 ? "" : "?\n") + std::exchange(text, {});
    driftzip_stream* stream = nullptr;
    ASSERT_EQ(driftzip_stream_new(context, decompress, sink, &text, &stream), DRIFTZIP_OK);
    EXPECT_EQ(driftzip_stream_write(stream, input.data(), input.size()), DRIFTZIP_OK);
    EXPECT_EQ(std::ranges::count(text, '\n'), 1);
    EXPECT_EQ(driftzip_stream_finish(stream), decompress == 0 ? DRIFTZIP_OK : DRIFTZIP_DAMAGED);
    driftzip_stream_free(stream);
  }
  EXPECT_EQ(text, "the sea\n");
  driftzip_context_free(context);
}

}  // namespace
}  // namespace driftzip::test
