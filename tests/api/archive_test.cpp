// Listing, scanning and verifying, through the public headers.
#include "driftzip/archive.hpp"

#include <gtest/gtest.h>

#include "driftzip/verify.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

/// A source that cannot go back, and gives a few bytes at a time.
ByteSource pipe_of(std::string_view bytes) {
  return [bytes](std::uint64_t /*offset*/, std::size_t /*count*/) mutable {
    const std::string_view piece = bytes.substr(0, 7);
    bytes.remove_prefix(piece.size());
    return std::string(piece);
  };
}

std::vector<BlockInfo> blocks_of(Scanner& scanner, std::string_view archive) {
  std::vector<BlockInfo> blocks;
  scanner.feed(archive);
  while (const std::optional<BlockInfo> block = scanner.next()) blocks.push_back(*block);
  return blocks;
}

TEST(Sources, GiveFewerBytesOnlyAtTheEnd) {
  const std::string text = text_file("ferry.txt");
  for (const ByteSource& source : {file_source(TEST_TEXTS "/ferry.txt"), memory_source(text)}) {
    EXPECT_EQ(source(5, 20), text.substr(5, 20));
    EXPECT_EQ(source(text.size() - 2, 20), text.substr(text.size() - 2));
    EXPECT_EQ(source(text.size() + 1, 20), "");
  }
  for (const char* const name : {TEST_TEXTS, TEST_TEXTS "/absent", "/dev/null"}) {
    EXPECT_EQ(error_of([&] { return file_source(name); }), ErrorCode::kIo) << name;
  }
}

TEST(Listing, SumsTheBlocksAndNamesTheSettings) {
  Options options = tiny();
  options.format = 2;
  options.margin = 0.5;
  options.group = 200;
  options.prime = "The ferry";
  Context context(options);
  const std::string archive = context.compress(babble(400)) + context.compress(noise(100));
  const Listing listing = list_archive(pipe_of(archive));
  EXPECT_EQ(listing.format, 2);
  EXPECT_EQ(listing.original_bytes, 500U);
  EXPECT_EQ(listing.frames, 2U);
  EXPECT_EQ(listing.groups, 3U);
  EXPECT_EQ(listing.model_blocks, 2U);
  EXPECT_GT(listing.tokens, 0U);
  EXPECT_LT(listing.payload_bytes, archive.size());
  const ModelSettings settings = listing.settings.value_or(ModelSettings{});
  EXPECT_TRUE(settings.model.starts_with("gguf:"));
  EXPECT_EQ(name_of(settings.coder), "race");
  EXPECT_EQ(settings.margin, 0.5);
  EXPECT_TRUE(settings.primed);
}

TEST(Listing, SearchesOtherTextOnlyIfAsked) {
  const std::string mail = "Dear Ann,\n\n" + compress(noise(50), {.model = "none", .base64 = true});
  const Listing listing = list_archive(memory_source(mail), {.base64 = true});
  EXPECT_EQ(listing.original_bytes, 50U);
  EXPECT_FALSE(listing.settings);
  EXPECT_EQ(error_of([&] { return list_archive(memory_source(mail)); }), ErrorCode::kNotAnArchive);
}

TEST(Listing, RefusesWhatIsNotAWholeArchive) {
  const std::string archive = compress(noise(50), {.model = "none"});
  const auto error = [](const std::string& bytes, const Options& options = {}) {
    return error_of([&] { return list_archive(memory_source(bytes), options); });
  };
  EXPECT_EQ(error(archive.substr(0, 30)), ErrorCode::kTruncated);
  EXPECT_EQ(error(archive, {.bare = true}), ErrorCode::kInvalidOption);
  EXPECT_EQ(error(archive, {.message = true}), ErrorCode::kInvalidOption);
  try {
    static_cast<void>(list_archive(memory_source(archive + "and more")));
    ADD_FAILURE();
  } catch (const Error& thrown) {
    EXPECT_TRUE(is_only_trailing_data(thrown));
  }
  EXPECT_FALSE(is_only_trailing_data(Error(ErrorCode::kDamaged, "the archive is damaged")));
}

TEST(Scanner, GivesEachBlockAndItsPlace) {
  const std::string text = noise(max_block_size()) + std::string(1000, 'a');
  const std::string archive = compress(text, {.model = "none", .format = 2});
  Scanner scanner;
  const std::vector<BlockInfo> blocks = blocks_of(scanner, archive);
  ASSERT_EQ(blocks.size(), 2U);
  EXPECT_EQ(blocks[0].kind, BlockInfo::Kind::kStored);
  EXPECT_TRUE(blocks[0].opens_frame && blocks[0].opens_group && !blocks[0].ends_frame);
  EXPECT_EQ(blocks[1].kind, BlockInfo::Kind::kZstd);
  EXPECT_TRUE(!blocks[1].opens_frame && !blocks[1].opens_group && blocks[1].ends_frame);
  EXPECT_EQ(blocks[1].position, max_block_size());
  EXPECT_EQ(blocks[1].original_bytes, 1000U);
  EXPECT_EQ(scanner.offset(), archive.size());
  EXPECT_TRUE(scanner.at_frame_end());
  EXPECT_EQ(scanner.frame_ending(), "");
  EXPECT_EQ(group_size({.format = 2}), 8 * max_block_size());
  EXPECT_EQ(group_size({.group = 100}), 100U);
}

TEST(Scanner, EndsTheFrameOfAWriterThatWasKilled) {
  Context context({.model = "none"});
  std::string archive;
  Stream stream(context, Stream::Direction::kCompress,
                [&](std::string_view bytes) { archive += bytes; });
  stream.write("flushed");
  stream.flush();
  Scanner scanner;
  EXPECT_EQ(blocks_of(scanner, archive).size(), 1U);
  EXPECT_FALSE(scanner.at_frame_end());
  EXPECT_EQ(decompress(archive + scanner.frame_ending()), "flushed");
}

TEST(Scanner, SkipsDamageIfAsked) {
  std::string archive = compress(noise(200), {.model = "none", .group = 100});
  archive[50] ^= 1;
  Scanner strict;
  EXPECT_EQ(error_of([&] { return blocks_of(strict, archive); }), ErrorCode::kDamaged);
  Scanner scanner;
  scanner.skip_damage();
  const std::vector<BlockInfo> blocks = blocks_of(scanner, archive);
  ASSERT_EQ(blocks.size(), 1U);
  EXPECT_EQ(blocks[0].position, 100U);
  EXPECT_TRUE(scanner.take_damage());
  EXPECT_FALSE(scanner.take_damage());
}

TEST(Streams, DecodeARangeWhoseProgressIsKnownBeforehand) {
  const std::string text = noise(500);
  const std::string archive = compress(text, {.model = "none", .group = 100});
  std::uint64_t done = 0;
  Context context({.progress = [&](const Progress& progress) { done = progress.done; }});
  std::string part;
  const Stream::Sink sink = [&](std::string_view bytes) { part += bytes; };
  Stream(context, Stream::Direction::kDecompress, sink, {150, 100}).write(archive);
  EXPECT_EQ(part, text.substr(150, 100));
  EXPECT_EQ(done, 200U);
  EXPECT_EQ(bytes_to_decode(memory_source(archive), {150, 100}), done);

  Context messages({.message = true});
  EXPECT_EQ(error_of([&] { return Stream(messages, Stream::Direction::kDecompress, sink, {1}); }),
            ErrorCode::kInvalidOption);
}

TEST(Streams, KeepTheInputOfACancelledWriter) {
  bool cancelled = true;
  Options options = tiny();
  options.cancelled = [&] { return cancelled; };
  Context context(options);
  std::string archive;
  Stream stream(context, Stream::Direction::kCompress,
                [&](std::string_view bytes) { archive += bytes; });
  const std::string text = babble(300);
  EXPECT_EQ(error_of([&] {
              stream.write(text);
              stream.finish();
            }),
            ErrorCode::kCancelled);
  cancelled = false;
  stream.finish_without_model();
  EXPECT_EQ(decompress(archive, {.model = "none"}), text);
}

TEST(Verifying, DecodesAndCompares) {
  const std::string text = babble(200);
  const std::string archive = compress(text, tiny());
  EXPECT_EQ(verify_archive(pipe_of(archive), pipe_of(text), tiny()), Verification::kSame);
  EXPECT_EQ(verify_archive(pipe_of(archive), pipe_of(text.substr(0, 199)), tiny()),
            Verification::kDifferent);
  EXPECT_EQ(error_of([&] {
              return verify_archive(pipe_of(archive.substr(0, 20)), pipe_of(text), tiny());
            }),
            ErrorCode::kTruncated);

  const Options lines{.model = "none", .message = true, .lines = true};
  EXPECT_EQ(verify_archive(pipe_of(compress("a\nb", lines)), pipe_of("a\nb"), lines),
            Verification::kLineEndAdded);
}

TEST(Verifying, ComparesChecksumsWithoutAModel) {
  const std::string text = babble(200);
  const std::string archive = compress(text, tiny());
  const auto holds = [](const std::string& packed, const std::string& original) {
    return archive_holds(memory_source(packed), memory_source(original));
  };
  EXPECT_TRUE(holds(archive, text));
  EXPECT_FALSE(holds(archive, text + "!"));
  EXPECT_FALSE(holds(archive, babble(200, 2)));
  EXPECT_FALSE(holds(archive.substr(0, archive.size() - 1), text));
}

}  // namespace
}  // namespace driftzip::test
