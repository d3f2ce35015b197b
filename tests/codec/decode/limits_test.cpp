// What one archive may take, and what its failure may touch.
#include <gtest/gtest.h>

#include "codec/batch.hpp"
#include "driftzip/driftzip.h"
#include "format/frame.hpp"
#include "store/footprint.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

TEST(MemoryLimit, TheRefusalNamesASizeThatIsJustEnough) {
  Options options = tiny();
  const std::string archive = compress(babble(900), options);
  const std::string_view view = archive;
  options.set("memory", "1M");
  const Error error = Context(options).decompress_each({&view, 1})[0].error.value_or(Error({}, ""));
  ASSERT_EQ(error.code(), ErrorCode::kLimit);
  const std::string message = error.what();
  const std::uint64_t named = std::stoull(message.substr(message.find("--memory ") + 9));
  options.memory = named << 20;
  EXPECT_EQ(decompress(archive, options), babble(900));
  options.memory = (named - 1) << 20;
  EXPECT_EQ(decoding_error(archive, options), ErrorCode::kLimit);
}

TEST(MemoryLimit, TheCInterfaceHasIt) {
  const std::string archive = compress(babble(300), tiny());
  driftzip_context* const context = driftzip_context_new();
  driftzip_set_option(context, "model", tiny().model.c_str());
  ASSERT_EQ(driftzip_set_option(context, "memory", "10M"), DRIFTZIP_OK);
  void* out = nullptr;
  std::size_t size = 0;
  EXPECT_EQ(driftzip_decompress(context, archive.data(), archive.size(), &out, &size),
            DRIFTZIP_LIMIT);
  driftzip_context_free(context);
}

TEST(MemoryLimit, AHeaderGivesTheShapeThatTheEngineFinds) {
  const std::filesystem::path file = tiny().model;
  const Footprint footprint = footprint_of_files({&file, 1}).value_or(Footprint{});
  const LanguageModel model(file, {});
  EXPECT_EQ(footprint.parameters, model.parameters());
  EXPECT_EQ(footprint.cache_values_per_token, model.cache_values_per_token());
  EXPECT_EQ(footprint.vocabulary, model.vocabulary_size());
}

TEST(MemoryLimit, TheKvCacheGoesByTheHeadSizeThatTheFileStates) {
  // Two layers with two KV heads of 64, where the width of 64 over six heads would give 10.
  constexpr std::uint64_t kValues = 2 * 2 * (64 + 64);
  const std::filesystem::path file = tiny("llama-grouped-f32").model;
  EXPECT_EQ(LanguageModel(file, {}).cache_values_per_token(), kValues);
  EXPECT_EQ(footprint_of_files({&file, 1}).value_or(Footprint{}).cache_values_per_token, kValues);
}

TEST(Isolation, AnEngineFailureOnOneInputSparesTheOthers) {
  const std::vector<std::string> texts = {babble(100), babble(100, 2) + "~~" + babble(20),
                                          babble(100, 3)};
  std::vector<std::string> archives(texts.size());
  std::ranges::transform(texts, archives.begin(),
                         [](const auto& text) { return compress(text, tiny()); });
  Runtime runtime(tiny());
  runtime.models.filter = [](std::span<const Token> context, std::span<float> logits) {
    if (context.back() == '~') logits[0] = NAN;
  };
  const auto views = [](const auto& all) {
    return std::vector<std::string_view>(all.begin(), all.end());
  };
  const std::vector<Outcome> packed = compress_each(runtime, views(texts));
  const std::vector<Outcome> unpacked = decompress_each(runtime, views(archives));
  for (const std::size_t i : {0, 2}) {
    EXPECT_EQ(decompress(packed[i].bytes, tiny()), texts[i]);
    EXPECT_EQ(unpacked[i].bytes, texts[i]);
  }
  EXPECT_TRUE(packed[1].error && unpacked[1].error);
}

TEST(SoundBytes, StopBeforeABlockWhosePlaceIsNotProven) {
  FrameParser parser;
  parser.feed(compress(noise(4 * kMaxBlockBytes), {.model = "none", .format = 1}));
  std::string archive = compress("whole", {.model = "none"});
  for (int i = 0; const std::optional<Block> block = parser.next(); ++i) {
    if (i != 1) archive += write_block(*block, false);
  }
  const std::string_view view = archive;
  EXPECT_EQ(Context().decompress_each({&view, 1})[0].sound_bytes, 5 + kMaxBlockBytes);
}

TEST(Notices, SayWhichBlocksMissedTheModelAndWhy) {
  Options options = tiny();
  std::vector<std::string> lines;
  options.notice = [&](std::string_view line) { lines.emplace_back(line); };
  std::string data = babble(200);
  data.resize(kMaxBlockBytes);
  data += noise(kMaxBlockBytes) + replaced(std::string(3000, 'x'), "x", "again and ");
  EXPECT_EQ(decompress(compress(data, options), tiny()), data);
  ASSERT_EQ(lines.size(), 2U);
  EXPECT_TRUE(lines[0].starts_with("block 2 (bytes 131073 to 262144)") &&
              lines[0].ends_with("binary"))
      << lines[0];
  EXPECT_TRUE(lines[1].starts_with("block 3 ") && lines[1].ends_with("repeat themselves"))
      << lines[1];
}

TEST(Drafts, AModelThatCannotGoBackGetsNone) {
  const std::string text = babble(150) + babble(150) + babble(150);
  const std::string archive = compress(text, tiny("recurrent"));
  const std::string_view view = archive;
  Runtime runtime(tiny("recurrent"));
  std::uint64_t rows = 0;
  runtime.models.filter = [&](std::span<const Token>, std::span<float>) { ++rows; };
  EXPECT_EQ(decompress_each(runtime, {&view, 1})[0].bytes, text);
  EXPECT_GT(rows, 50U);
  EXPECT_EQ(rows, runtime.statistics.tokens);
}

}  // namespace
}  // namespace driftzip::test
