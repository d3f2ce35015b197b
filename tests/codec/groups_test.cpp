// Ranges, recovery, flushing and sharding: all that rests on groups.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include "driftzip/driftzip.h"
#include "driftzip/sharding.hpp"
#include "format/archive_reader.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

Options in_groups(std::uint64_t size, Options options = tiny()) {
  options.group = size;
  return options;
}

/// Each group's bytes in the archive.
std::vector<std::string> groups_of(std::string_view archive) {
  Splitter splitter;
  splitter.feed(archive);
  std::vector<std::string> groups;
  while (const std::optional<Shard> shard = splitter.next()) groups.push_back(shard->blocks);
  return groups;
}

Outcome recovered(std::string_view archive, Options options = tiny()) {
  options.recover = true;
  return Context(options).decompress_each({&archive, 1})[0];
}

bool says(const Outcome& outcome, std::string_view words) {
  return outcome.error && std::string_view(outcome.error->what()).find(words) != std::string::npos;
}

/// Groups of two blocks each, with a flush between them.
std::string flushed_archive(const std::string& text, std::size_t block, Options options) {
  Context context(std::move(options));
  std::string archive;
  Stream stream(context, Stream::Direction::kCompress,
                [&](std::string_view bytes) { archive += bytes; });
  for (std::size_t at = 0; at < text.size(); at += block) {
    stream.flush();
    stream.write(text.substr(at, block));
  }
  stream.finish();
  return archive;
}

TEST(Range, AnyRangeAcrossTheEdgesOfGroupsAndFrames) {
  const std::string first = babble(300);
  const std::string second = babble(90, 2);
  Options old = tiny();
  old.format = 1;
  const std::string archive = flushed_archive(first, 50, in_groups(100)) +
                              flushed_archive(second, 50, old) + compress(first, in_groups(200));
  const std::string text = first + second + first;
  Context context(tiny());
  for (const std::size_t start :
       {0, 1, 49, 50, 99, 100, 101, 299, 300, 350, 389, 390, 590, 689, 690}) {
    for (const std::uint64_t length : {0UL, 1UL, 2UL, 101UL, Range::kToTheEnd})
      EXPECT_EQ(context.decompress_range(archive, {start, length}), text.substr(start, length));
  }
  EXPECT_EQ(error_of([&] {
              return context.decompress_range(archive, {691, 1});
            }),
            ErrorCode::kInvalidOption);
}

TEST(Range, OnlyTheGroupsThatItNeedsAreDecoded) {
  const std::string text = babble(900);
  const std::string archive = compress(text, in_groups(300));
  Context middle(tiny());
  EXPECT_EQ(middle.decompress_range(archive, {400, 200}), text.substr(400, 200));
  Context alone(tiny());
  EXPECT_FALSE(alone.compress(text.substr(300, 300)).empty());
  EXPECT_EQ(middle.statistics().tokens, alone.statistics().tokens);

  void* out = nullptr;
  std::size_t size = 0;
  const std::string plain = compress(text, in_groups(300, {.model = "none"}));
  ASSERT_EQ(driftzip_decompress_range(nullptr, plain.data(), plain.size(), 299, 3, &out, &size),
            DRIFTZIP_OK);
  EXPECT_EQ(std::string_view(static_cast<char*>(out), size), text.substr(299, 3));
  driftzip_free(out);
}

TEST(Range, DamageElsewhereIsPassedOnlyWhereOffsetsAreSure) {
  const std::string text = babble(900);
  std::vector<std::string> groups = groups_of(compress(text, in_groups(300)));
  const std::string sound = groups[0] + groups[1] + groups[2];
  groups[0][30] ^= 1;
  const std::string damaged = groups[0] + groups[1] + groups[2];
  Context context(tiny());
  EXPECT_EQ(context.decompress_range(damaged, {300, 600}), text.substr(300));
  EXPECT_EQ(context.decompress_range(sound.substr(0, sound.size() - 5), {0, 600}),
            text.substr(0, 600));
  const auto error = [&](const std::string& archive, Range range) {
    return error_of([&] { return context.decompress_range(archive, range); });
  };
  EXPECT_EQ(error(damaged, {299, 2}), ErrorCode::kDamaged);
  EXPECT_EQ(error(sound.substr(0, sound.size() - 5), {599, 2}), ErrorCode::kTruncated);
  EXPECT_EQ(context.decompress_range(sound + damaged + sound, {1790, 20}),
            text.substr(890) + text.substr(0, 10));
  // Nothing says how many bytes these hid.
  EXPECT_TRUE(error(groups[0] + sound, {400, 1}));
  EXPECT_TRUE(error(std::string(40, 'x') + sound, {400, 1}));
  EXPECT_TRUE(error(groups[1] + groups[2], {400, 1}));
  EXPECT_TRUE(error(sound + groups[1] + groups[2] + sound, {1000, 1}));
}

TEST(Range, AVersion1FrameIsCheckedToItsEnd) {
  const std::string text = noise(90);
  std::vector<std::string> blocks =
      groups_of(flushed_archive(text, 30, {.model = "none", .format = 1}));
  ASSERT_EQ(blocks.size(), 3U);
  for (const std::string& archive : {blocks[0] + blocks[2], blocks[0] + blocks[1]})
    EXPECT_TRUE(error_of([&] { return Context().decompress_range(archive, {0, 10}); }));
}

TEST(Recover, EachBitOfThreeGroupsCostsOnlyItsGroup) {
  // A model block, a stored one that holds an archive, and one in zstd.
  const std::string inner = compress(noise(30), in_groups(10, {.model = "none"}));
  const std::size_t size = inner.size();
  const std::array<std::string, 3> parts = {babble(size), inner, std::string(size, 'z')};
  for (std::size_t turn = 0; turn < 3; ++turn) {
    const std::string text = parts[turn] + parts[(turn + 1) % 3] + parts[(turn + 2) % 3];
    const std::vector<std::string> groups = groups_of(compress(text, in_groups(size)));
    ASSERT_EQ(groups.size(), 3U);
    Options options = tiny();
    options.recover = true;
    Context context(options);
    for (std::size_t hit = 0; hit < 3; ++hit) {
      const std::string lost =
          hit < 2 ? fmt::format("bytes {} to {} ", hit * size, (hit + 1) * size - 1)
                  : fmt::format("bytes from byte {}.", hit * size);
      for (std::size_t bit = 0; bit < 8 * groups[hit].size(); ++bit) {
        std::vector<std::string> copy = groups;
        copy[hit][bit / 8] = static_cast<char>(copy[hit][bit / 8] ^ 1 << bit % 8);
        const std::string archive = copy[0] + copy[1] + copy[2];
        const std::string_view view = archive;
        const Outcome outcome = context.decompress_each({&view, 1})[0];
        ASSERT_EQ(outcome.bytes, std::string(text).erase(hit * size, size)) << hit << " " << bit;
        ASSERT_TRUE(says(outcome, lost)) << hit << " " << bit;
      }
    }
  }
}

TEST(Recover, BytesOrGroupsThatAreMissingAddedOrMoved) {
  const std::string text = babble(400);
  const std::vector<std::string> g = groups_of(flushed_archive(text, 50, in_groups(100)));
  ASSERT_EQ(g.size(), 4U);
  const auto without = [&](std::size_t start, std::size_t length) {
    return std::string(text).erase(start, length);
  };
  const std::string whole = g[0] + g[1] + g[2] + g[3];
  const std::vector<std::array<std::string, 3>> cases = {
      {g[0] + g[2] + g[3], without(100, 100), "bytes 100 to 199 "},
      {g[0] + g[2] + g[1] + g[3], without(100, 100), "bytes 100 to 199 "},
      {g[0] + g[1] + g[1] + g[2] + g[3], text, "No bytes are lost"},
      {g[0] + noise(500) + g[1] + g[2] + g[3], text, "No bytes are lost"},
      {g[0] + g[1].substr(0, g[1].size() - 3) + g[2] + g[3], without(150, 50), "bytes 150 to 199 "},
      {g[2] + g[3], without(0, 200), "bytes 0 to 199 "},
      {g[0] + g[1], without(200, 200), "unknown number of bytes from byte 200"},
      {g[0] + whole, text.substr(0, 100) + text, "unknown number of bytes from byte 100"}};
  for (const auto& [archive, expected, words] : cases) {
    const Outcome outcome = recovered(archive);
    EXPECT_EQ(outcome.bytes, expected) << words;
    EXPECT_TRUE(says(outcome, words)) << words;
  }
  EXPECT_FALSE(recovered(whole + whole).error);
  EXPECT_TRUE(says(recovered(text), "not a driftzip"));
}

TEST(Recover, AGroupThatFailsItsChecksumUnderARightCrc) {
  const std::string text = babble(300);
  FrameParser parser;
  parser.feed(flushed_archive(text, 50, in_groups(100)));
  std::string archive;
  for (int i = 0; std::optional<Block> block = parser.next(); ++i) {
    if (i == 2) block->payload[block->payload.size() / 2] ^= 0x55;
    archive += write_block(*block, block->place.opens_group);
  }
  Options options = tiny();
  options.repair_budget = 0;
  const Outcome outcome = recovered(archive, options);
  EXPECT_EQ(outcome.bytes, std::string(text).erase(100, 100));
  EXPECT_TRUE(says(outcome, "bytes 100 to 199 "));
}

TEST(Recover, Base64WithAForeignCharacter) {
  const std::string text = babble(600);
  Options options = in_groups(200);
  options.base64 = true;
  std::string archive = compress(text, options);
  archive[archive.size() / 2 + (archive[archive.size() / 2] == '\n' ? 1 : 0)] = '#';
  EXPECT_EQ(recovered(archive).bytes, std::string(text).erase(200, 200));
}

TEST(Recover, AnArchiveStoredInVersion1IsNotTakenForTheNextFrame) {
  const std::string inner = compress(noise(50), {.model = "none"});
  std::string archive = compress(inner, {.model = "none", .format = 1});
  ASSERT_NE(archive.find(inner), std::string::npos);
  archive.back() ^= 1;
  EXPECT_EQ(recovered(archive).bytes, "");
}

TEST(Flush, AllThatWasWrittenDecodesBeforeTheFrameEnds) {
  for (const int form : {0, 1, 2}) {
    Options options = form == 0 ? in_groups(120) : tiny();
    options.format = form == 1 ? 1 : 2;
    options.base64 = form == 2;
    Context context(options);
    std::string text;
    std::string back;
    std::string archive;
    Stream writer(context, Stream::Direction::kCompress,
                  [&](std::string_view bytes) { archive += bytes; });
    for (const std::size_t size : {70, 0, 1, 49, 200, 40}) {
      writer.write(babble(size, size));
      text += babble(size, size);
      writer.flush();
      EXPECT_EQ(decoding_error(archive, tiny()), ErrorCode::kTruncated);
    }
    Context plain(tiny());
    Stream reader(plain, Stream::Direction::kDecompress,
                  [&](std::string_view bytes) { back += bytes; });
    reader.write(archive);
    EXPECT_EQ(back, text);
    writer.finish();
    EXPECT_EQ(decompress(archive, options), text);
  }
}

TEST(Sharding, GroupsOfSeveralBlocksTravelAloneAndJoinAgain) {
  const std::string text = babble(300);
  const std::string archive = flushed_archive(text, 50, in_groups(100));
  Splitter splitter;
  splitter.feed(archive);
  Assembler assembler({.model = "none"});
  Joiner joiner;
  std::string joined;
  for (std::size_t at = 0; const std::optional<Shard> shard = splitter.next(); at += 100) {
    const std::string part = decompress(shard->archive, tiny());
    EXPECT_EQ(assembler.add(shard->blocks, part), text.substr(at, 100));
    joined += joiner.add(shard->archive, part, at == 200);
  }
  EXPECT_EQ(joined, archive);
}

}  // namespace
}  // namespace driftzip::test
