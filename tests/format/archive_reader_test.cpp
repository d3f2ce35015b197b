#include "format/archive_reader.hpp"

#include <gtest/gtest.h>

#include "support/archives_in_text.hpp"

namespace driftzip::test {
namespace {

TEST(ArchiveReader, PlainTextIsNotAnArchiveHoweverItStarts) {
  std::vector<std::string> texts = {"99",
                                    "99\n",
                                    "99.5,12\n",
                                    "999999999999999999999999999999\n",
                                    "99f3a07be4c1d29e8b5a6c0d7e1f2a3b  notes.txt\n",
                                    "99E3A07BE4C1D29E8B5A6C0D7E1F2A3B\n",
                                    "99HedgehogsUnderTheGardenShed\n",
                                    "\xF7 is the sign for division\n",
                                    "\xF7\xD3\xC5\xCD \xD0\xD2\xC9\xD7\xC5\xD4!",  // KOI8-R
                                    "\xF7\xD1\xDA\n",
                                    "\xF7\xD1\xDA\xD8\xCD\xC1, 1941. " + babble(300)};
  for (char letter = 'A'; letter <= 'z'; ++letter) {
    texts.push_back(std::string("99 ") + letter + "pples\n");
    texts.push_back(std::string(" 99") + letter + babble(400, letter));
  }
  for (const std::string& text : texts) {
    const Read result = read(text, false);
    EXPECT_EQ(result.error, ErrorCode::kNotAnArchive) << text;
    EXPECT_NE(result.message.find("--base64"), std::string::npos);
    EXPECT_EQ(read(text, true).error, ErrorCode::kNotAnArchive) << text;
  }
}

TEST(ArchiveReader, AFaultyArchiveInBase64IsStillCalledSo) {
  for (std::uint64_t seed = 0; seed < 50; ++seed) {
    std::string archive = stored(seed % 2 == 0 ? noise(90, seed) : babble(90, seed));
    for (const bool search : {false, true}) {
      EXPECT_EQ(read(base64(archive.substr(0, 70)), search).error, ErrorCode::kTruncated);
      EXPECT_EQ(read(base64("\xF7\xDE" + archive.substr(2)), search).error, ErrorCode::kTooNew);
    }
    archive[50] ^= 1;
    EXPECT_EQ(read(base64(archive), false).error, ErrorCode::kDamaged);
    EXPECT_EQ(read(archive, false).error, ErrorCode::kDamaged);
  }
}

TEST(ArchiveReader, ZerosPadAndOtherTrailingBytesAreNamed) {
  const std::string padded = stored("one") + std::string(500, '\0') + stored("two") + '\0';
  for (const bool search : {false, true}) {
    for (const std::string& input : {padded, base64(padded), base64(padded) + '\0'}) {
      const Read result = read(input, search);
      EXPECT_EQ(result.bytes + result.message, "onetwo");
    }
  }
  const Read result = read(padded + "junk", false);
  EXPECT_EQ(result.bytes, "onetwo");
  EXPECT_TRUE(result.trailing);
  const std::string where = "trailing bytes at offset " + std::to_string(padded.size()) + ";";
  EXPECT_NE(result.message.find(where), std::string::npos) << result.message;

  EXPECT_EQ(read('\0' + padded, false).error, ErrorCode::kNotAnArchive);
  const Read unfinished = read(stored("one", true, false) + std::string(500, '\0'), false);
  EXPECT_EQ(unfinished.error, ErrorCode::kDamaged);
  EXPECT_FALSE(unfinished.trailing);
}

TEST(ArchiveReader, WithoutTheFlagAMailSuggestsIt) {
  const std::string text = base64(stored(noise(200)));
  for (const std::string& mail :
       {"Hello,\n" + text, text + "\nRegards\n", text + "-- \n", replaced(text, "\n", "\n> ")}) {
    EXPECT_NE(read(mail, false).message.find("--base64"), std::string::npos) << mail;
  }
}

TEST(MailSearch, FindsAnArchiveWhateverSurroundsIt) {
  for (std::size_t size = 300; size < 303; ++size) {
    const std::string bytes = noise(size, size);
    const std::string text =
        base64(stored(bytes.substr(0, 20), true, false) + stored(bytes.substr(20), false, true));
    for (const std::string prefix : {"", "> ", ">>> > ", "| ", "  Ann> ", "// ", "[9:41] <bo> "}) {
      const std::string quoted = replaced("\n" + text, "\n", "\r\n" + prefix);
      expect_found("Hi, 99 Horses cost $99.\n```" + quoted + "```\n-- \nAnn, room 99\n", bytes);
    }
    for (const std::size_t width : {1U, 7U, 75U, 1000U}) {
      for (const char* line_end : {"\n> ", " ", "<br>\n&gt;&nbsp;", "\\n", "\xE2\x80\x8B"}) {
        if (width > 1 || line_end[0] == '\n') {
          expect_found("Here: " + rewrapped(text, width, line_end) + "Thanks", bytes);
        }
      }
    }
    expect_found(replaced(text, "=", "") + "Thanks\n", bytes);
    expect_found("Hi=0A" + rewrapped(replaced(text, "=", ""), 75, "=\r\n") + "=3D", bytes);
    expect_found("Hi=0A" + replaced(replaced(text, "=", "=3D"), "\n", "=20=0A=\n"), bytes);
    expect_found("<p>" + replaced(text, "+", "&#43;") + "</p>", bytes);
    expect_found("\xF7\xD3\xC5\xCD \xD0\xD2\xC9\xD7\xC5\xD4!\n" + text, bytes);
    std::string wide = "\xFF\xFE";
    for (const char character : "Hello\n" + text + "Bye") wide += {character, '\0'};
    expect_found(wide, bytes);
  }
}

TEST(MailSearch, ReadsAllThatIsReadWithoutIt) {
  const std::string joined = stored(noise(100)) + stored("") + stored(noise(101));
  for (const std::string& input : {joined, base64(joined), rewrapped(base64(joined), 1, " \t"),
                                   base64(joined.substr(0, 56)) + base64(joined.substr(56))}) {
    EXPECT_EQ(read(input, false).bytes, noise(100) + noise(101));
    expect_found(input, noise(100) + noise(101));
  }
}

TEST(MailSearch, FindsSeveralArchivesAndDropsNoFaultyOne) {
  const std::string good = base64(stored(noise(47)));  // One whole line, with no padding.
  const std::string other = base64(stored(noise(200, 2)));
  expect_found("One:\n" + good + "and two:\n" + other + good,
               noise(47) + noise(200, 2) + noise(47));
  expect_found("<" + good + "> [" + other + "]" + good, noise(47) + noise(200, 2) + noise(47));
  const auto error_in = [](const std::string& mail) { return read(mail, true).error; };
  for (std::size_t at = 4; at < other.size() - 5; ++at) {
    std::string changed = other;
    changed[at] = changed[at] == 'x' ? 'y' : 'x';
    for (const std::string& faulty : {changed, other.substr(0, at) + "\n"}) {
      const std::string before = "Hi\n" + faulty + "\n";
      for (const std::string& mail : {good + faulty + "Bye\n", before + good}) {
        EXPECT_NE(error_in(mail).value_or(ErrorCode::kNotAnArchive), ErrorCode::kNotAnArchive)
            << mail;
      }
    }
  }
  EXPECT_TRUE(error_in(base64(stored(noise(20)) + stored(noise(200)).substr(0, 150))));
}

TEST(MailSearch, IsNotMisledByOtherBase64) {
  const std::string archive = stored(noise(200));
  const std::string attachment = base64(noise(57) + archive.substr(0, 100) + noise(300'000));
  expect_found(attachment + "\n" + base64(archive) + "\n" + attachment, noise(200));
}

TEST(MailSearch, FalseStartsDoNotHideALongArchive) {
  // Each of these starts a block of 128 KiB. Reading them all in full would take minutes.
  const std::string bytes = noise(kMaxBlockBytes);
  const std::string text = base64(stored(bytes));
  std::string mail;
  for (int i = 0; i < 20'000; ++i) mail += "see " + text.substr(0, 8) + " and ";
  const Read found = read_in_pieces(mail + "\n" + text, true, 4096);
  EXPECT_EQ(found.message, "");
  EXPECT_TRUE(found.bytes == bytes);
}

}  // namespace
}  // namespace driftzip::test
