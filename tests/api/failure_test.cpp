#include <gtest/gtest.h>

#include "driftzip/driftzip.h"
#include "format/frame.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

TEST(Failure, EveryTruncationAndBitFlipIsRefused) {
  const std::string padded = babble(100) + std::string(kMaxBlockBytes, '\0');
  for (const std::string& data : {babble(200), noise(20), std::string(900, 'a'), padded}) {
    Context context(tiny());
    const std::string archive = context.compress(data);
    for (std::size_t size = 0; size < archive.size(); ++size) {
      EXPECT_EQ(error_of([&] { return context.decompress(archive.substr(0, size)); }),
                ErrorCode::kTruncated);
    }
    for (std::size_t bit = 0; bit < 8 * archive.size(); ++bit) {
      std::string damaged = archive;
      damaged[bit / 8] = static_cast<char>(damaged[bit / 8] ^ 1 << bit % 8);
      EXPECT_TRUE(error_of([&] { return context.decompress(damaged); })) << bit;
    }
  }
}

TEST(Failure, EachCauseHasItsOwnCode) {
  Options primed = tiny();
  primed.prime = "the sea";
  const std::string archive = compress(babble(300), primed);
  EXPECT_EQ(decoding_error("plain text", {}), ErrorCode::kNotAnArchive);
  EXPECT_EQ(decoding_error(archive, tiny()), ErrorCode::kWrongPrime);
  for (const auto& [model, code] : {std::pair<std::string, ErrorCode>{"", ErrorCode::kMissingModel},
                                    {"absent.gguf", ErrorCode::kMissingModel},
                                    {"gpt2", ErrorCode::kWrongModel},
                                    {"none", ErrorCode::kWrongModel},
                                    {tiny("other").model, ErrorCode::kWrongModel}}) {
    primed.model = model;
    EXPECT_EQ(decoding_error(archive, primed), code) << model;
  }
  EXPECT_EQ(error_of([] { return compress(babble(300), tiny("nan")); }), ErrorCode::kEngine);
  EXPECT_EQ(error_of([] { return compress(babble(300), {.model = TEST_TEXTS "/ferry.txt"}); }),
            ErrorCode::kEngine);
}

TEST(Failure, ALostBlockShows) {
  FrameParser parser;
  parser.feed(compress(noise(3 * kMaxBlockBytes), {.model = "none"}));
  std::string archive;
  for (int i = 0; const std::optional<Block> block = parser.next(); ++i) {
    if (i != 1) archive += write_block(*block, false);
  }
  EXPECT_EQ(decoding_error(archive, {}), ErrorCode::kDamaged);
}

TEST(Failure, MaxOutputStopsABombAtItsLimit) {
  const std::string bomb = compress(std::string(5'000'000, 'a'), {.model = "none"});
  const std::string_view view = bomb;
  const Outcome outcome = Context({.max_output = 300'000}).decompress_each({&view, 1})[0];
  EXPECT_EQ(outcome.bytes.size(), 2 * kMaxBlockBytes);
  EXPECT_EQ(decoding_error(bomb, {.max_output = 4'999'999}), ErrorCode::kLimit);
  EXPECT_EQ(decoding_error(bomb, {.max_output = 5'000'000}), std::nullopt);
}

TEST(Failure, CancellingLeavesTheContextUsable) {
  Options options = tiny();
  std::uint64_t done = 0;
  std::uint64_t limit = 1000;
  options.progress = [&](const Progress& progress) { done = progress.done; };
  options.cancelled = [&] { return done > limit; };
  Context context(options);
  EXPECT_EQ(error_of([&] { return context.compress(babble(3000)); }), ErrorCode::kCancelled);
  EXPECT_LT(done, 2000U);
  limit = UINT64_MAX;
  const std::string archive = context.compress(babble(3000));
  EXPECT_EQ(done, 3000U);
  EXPECT_EQ(context.decompress(archive), babble(3000));
}

TEST(Failure, OptionsOutOfRangeAreRefused) {
  for (const auto& [name, value] :
       std::vector<std::pair<std::string, std::string>>{{"margin", "nan"},
                                                        {"margin", "-1"},
                                                        {"margin", "6"},
                                                        {"mismatch", "0.3"},
                                                        {"lanes", "65"},
                                                        {"level", "0"},
                                                        {"coder", "zip"},
                                                        {"batch", "1.5"},
                                                        {"max-output", "3X"},
                                                        {"colour", "on"},
                                                        {"max-output", "99999999999T"},
                                                        {"buckets", "optimal"}}) {
    const auto use = [&name = name, &value = value] {
      Options options;
      options.set(name, value);
      return Context(options);
    };
    EXPECT_EQ(error_of(use), ErrorCode::kInvalidOption) << name << ' ' << value;
  }
  Options options;
  options.set("max-output", "2MiB");
  EXPECT_EQ(options.max_output, 2U << 20);
}

TEST(CInterface, StreamsAndReportsFailures) {
  driftzip_context* const context = driftzip_context_new();
  ASSERT_EQ(driftzip_set_option(context, "model", tiny().model.c_str()), DRIFTZIP_OK);
  EXPECT_EQ(driftzip_set_option(context, "margin", "wide"), DRIFTZIP_INVALID_OPTION);
  bool stop = false;
  driftzip_set_callbacks(
      context, nullptr, [](void* user) -> int { return *static_cast<bool*>(user); }, &stop);
  const std::string text = babble(200);
  void* archive = nullptr;
  std::size_t size = 0;
  ASSERT_EQ(driftzip_compress(context, text.data(), text.size(), &archive, &size), DRIFTZIP_OK);
  EXPECT_EQ(driftzip_set_option(context, "level", "1"), DRIFTZIP_INVALID_OPTION);

  std::string decoded;
  const auto sink = [](void* user, const void* bytes, std::size_t count) {
    static_cast<std::string*>(user)->append(static_cast<const char*>(bytes), count);
    return 0;
  };
  driftzip_stream* stream = nullptr;
  ASSERT_EQ(driftzip_stream_new(context, 1, sink, &decoded, &stream), DRIFTZIP_OK);
  EXPECT_EQ(driftzip_stream_write(stream, archive, size), DRIFTZIP_OK);
  EXPECT_EQ(driftzip_stream_finish(stream), DRIFTZIP_OK);
  EXPECT_EQ(decoded, text);
  driftzip_stream_free(stream);

  void* out = nullptr;
  std::size_t out_size = 0;
  EXPECT_EQ(driftzip_decompress(nullptr, archive, size - 1, &out, &out_size), DRIFTZIP_TRUNCATED);
  EXPECT_NE(std::string(driftzip_last_error()).find("truncated"), std::string::npos);
  stop = true;
  EXPECT_EQ(driftzip_decompress(context, archive, size, &out, &out_size), DRIFTZIP_CANCELLED);
  EXPECT_EQ(out, nullptr);
  driftzip_free(archive);
  driftzip_context_free(context);
}

}  // namespace
}  // namespace driftzip::test
