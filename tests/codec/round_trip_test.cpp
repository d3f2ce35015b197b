#include <gtest/gtest.h>

#include <thread>

#include "format/frame.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

using namespace std::string_literals;

Options in_another_setup(Options options) {
  options.setup = {.threads = 1, .batch = 1, .flash_attention = true};
  return options;
}

TEST(RoundTrip, AnyBytesComeBackAndNeverGrowPastZstd) {
  const std::string text = babble(600);
  std::string table;
  for (int i = 0; i < 60; ++i)
    table += R"({"id": )" + std::to_string(i * 7919) + ", \"ok\": true}\n";
  const std::vector<std::string> inputs = {""s,
                                           "x"s,
                                           "\0"s,
                                           "\x04\x06\x13\x04\x06"s,
                                           text + "\xFF\xC3" + text,
                                           text + "\0\0"s + text,
                                           text + "\x04\x13 ©",
                                           "<|endoftext|>" + text,
                                           std::string(100'000, ' '),
                                           noise(3000),
                                           text + noise(1000) + babble(900, 2),
                                           table,
                                           "Съешь же ещё этих мягких булок."s};
  for (const char* const model : {"tiny", "gaps"}) {
    for (const std::string& bytes : inputs) {
      const std::string archive = compress(bytes, tiny(model));
      EXPECT_EQ(decompress(archive, in_another_setup(tiny(model))), bytes);
      EXPECT_LE(archive.size(), compress(bytes, {.model = "none"}).size());
    }
  }
}

TEST(RoundTrip, EveryCoderLevelAndLaneCount) {
  const std::string text = babble(1500);
  std::vector<Options> variants(9, tiny());
  for (int level = 1; level <= 9; ++level) {
    variants[level - 1].level = level;
    variants[level - 1].lanes = level == 9 ? 64 : level;
  }
  variants[1].coder = Coder::kBucket;
  variants[2].coder = Coder::kPmatic;
  variants[2].margin = 0.1;
  variants[3].mix = false;
  variants[4].prime = babble(500, 9);
  for (const Options& options : variants) {
    Context decoder(in_another_setup(options));
    EXPECT_EQ(decoder.decompress(compress(text, options)), text);
    EXPECT_GT(decoder.statistics().tokens, 250U)
        << "the model was not used at level " << options.level;
  }
}

TEST(RoundTrip, ArithmeticCodingWorksTokenByToken) {
  Options options = tiny();
  options.coder = Coder::kArithmetic;
  options.setup.batch = 1;
  const std::string archive = compress(babble(2000), options);
  EXPECT_EQ(decompress(archive, options), babble(2000));
  EXPECT_EQ(decoding_error(archive, in_another_setup(options)), ErrorCode::kDrift);
}

TEST(RoundTrip, AStrayByteCostsOnlyAFewBytes) {
  std::string text = babble(3000);
  const std::size_t clean = compress(text, tiny()).size();
  EXPECT_LE(compress(text.insert(1500, "\xFF"), tiny()).size(), clean * 103 / 100);
}

TEST(RoundTrip, RandomDataLoadsNoModelAndGrowsByUnderATenthOfAPerCent) {
  const std::string data = noise(1'000'000);
  const std::string archive = compress(data, tiny("nan"));  // Running this model is an error.
  EXPECT_LT(archive.size(), 1'001'000U);
  EXPECT_EQ(decompress(archive), data);
}

TEST(RoundTrip, MixingFindsRepeatsBeyondTheWindowTheBlockAndInThePrime) {
  const std::string text = babble(2000);
  const std::size_t once = compress(text, tiny()).size();
  EXPECT_LT(compress(text + text, tiny()).size(), once * 5 / 4);

  const std::string spaced = text + std::string(3 * kMaxBlockBytes, '\0') + text;
  const std::string archive = compress(spaced, tiny());
  EXPECT_LT(archive.size(), once * 5 / 4 + 80);
  EXPECT_EQ(decompress(archive, tiny()), spaced);

  Options primed = tiny();
  primed.prime = text;
  EXPECT_LT(compress(text, primed).size(), once / 3);
}

TEST(RoundTrip, StreamsMatchOneShotCallsAtBlockEdges) {
  Context context({.model = "none"});
  for (const std::size_t size : {0U, kMaxBlockBytes, kMaxBlockBytes + 1, 2 * kMaxBlockBytes}) {
    const std::string data = noise(size);
    const auto through = [&](Stream::Direction direction, std::string_view input) {
      std::string output;
      Stream stream(context, direction, [&](std::string_view bytes) { output += bytes; });
      for (std::size_t at = 0; at < input.size(); at += 9973) stream.write(input.substr(at, 9973));
      stream.finish();
      EXPECT_EQ(error_of([&] { stream.write("x"); }), ErrorCode::kInvalidOption);
      return output;
    };
    const std::string archive = through(Stream::Direction::kCompress, data);
    EXPECT_EQ(archive, context.compress(data));
    EXPECT_EQ(through(Stream::Direction::kDecompress, archive + archive), data + data);
  }
}

TEST(RoundTrip, ManyInputsShareBatchesAndFailAlone) {
  std::vector<std::string> texts;
  for (std::size_t i = 0; i < 70; ++i) texts.push_back(babble(i * 7, i));
  Context context(tiny());
  std::vector<std::string> archives;
  for (const Outcome& outcome :
       context.compress_each(std::vector<std::string_view>(texts.begin(), texts.end()))) {
    archives.push_back(outcome.bytes);
  }
  archives[30].pop_back();
  const auto outcomes =
      context.decompress_each(std::vector<std::string_view>(archives.begin(), archives.end()));
  for (std::size_t i = 0; i < texts.size(); ++i) {
    EXPECT_EQ(outcomes[i].error.has_value(), i == 30);
    EXPECT_EQ(outcomes[i].bytes, i == 30 ? "" : texts[i]);
  }
}

TEST(RoundTrip, BareMessagesSpendThreeBytes) {
  Options options = tiny();
  options.bare = true;
  for (const std::string& text : {""s, "ok"s, babble(200), babble(7000), std::string(5000, 'z')}) {
    EXPECT_EQ(decompress(compress(text, options), in_another_setup(options)), text);
  }
  EXPECT_EQ(compress("ok", options).size(), 5U);
  EXPECT_EQ(error_of([&] { return compress(noise(kMaxBlockBytes + 1), options); }),
            ErrorCode::kInvalidOption);
}

TEST(RoundTrip, ContextsRunOnSeveralThreads) {
  std::array<bool, 3> right{};
  {
    std::vector<std::jthread> threads;
    threads.reserve(right.size());
    for (std::size_t i = 0; i < right.size(); ++i) {
      threads.emplace_back([&, i] {
        right[i] = decompress(compress(babble(900, i), tiny()), tiny()) == babble(900, i);
      });
    }
  }
  EXPECT_EQ(right, (std::array{true, true, true}));
}

}  // namespace
}  // namespace driftzip::test
