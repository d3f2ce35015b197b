#include "driftzip/resume.hpp"

#include <gtest/gtest.h>
#include <unistd.h>

#include <filesystem>

#include "support/product.hpp"

namespace driftzip::test {
namespace {

using enum Stream::Direction;

class Resuming : public testing::Test {
 protected:
  void TearDown() override { std::filesystem::remove(partial_name(output_)); }

  /// Leaves the first three groups in the partial file, as a run that was cancelled does.
  void stop_early(Stream::Direction direction, std::string_view source) {
    const Resumption* running = nullptr;
    Options options = options_;
    options.cancelled = [&] { return running != nullptr && running->size() >= 300; };
    Context context(options);
    Resumption first(context, direction, memory_source(source), output_);
    running = &first;
    EXPECT_EQ(error_of([&] { first.run(); }), ErrorCode::kCancelled);
    EXPECT_EQ(error_of([&] { first.run(); }), ErrorCode::kInvalidOption);
  }

  static std::string output_of(const Resumption& resumption,
                               Resumption::Form form = Resumption::Form::kAsItIs) {
    std::string bytes;
    resumption.copy_to([&](std::string_view piece) { bytes += piece; }, form);
    return bytes;
  }

  const std::string output_ = testing::TempDir() + "driftzip-" + std::to_string(getpid());
  const Options options_{.model = "none", .group = 100};
  Context context_{options_};
  std::string text_ = noise(600);
  const std::string archive_ = compress(text_, options_);
};

TEST_F(Resuming, CompressingGoesOnToTheArchiveOfOneRun) {
  stop_early(kCompress, text_);
  {
    Resumption second(context_, kCompress, memory_source(text_), output_);
    EXPECT_EQ(second.file_name(), output_ + std::string(kPartialSuffix));
    EXPECT_EQ(second.kept().original_bytes, 300U);
    EXPECT_FALSE(second.kept().whole);
    second.run();
    EXPECT_EQ(output_of(second), archive_);
    EXPECT_EQ(output_of(second, Resumption::Form::kBase64),
              compress(text_, {.model = "none", .base64 = true, .group = 100}));
    EXPECT_EQ(second.change_of_source(), FileChange::kNone);
    text_[0] ^= 1;
    EXPECT_EQ(second.change_of_source(), FileChange::kRewritten);
    second.discard();
  }
  EXPECT_FALSE(std::filesystem::exists(partial_name(output_)));
}

TEST_F(Resuming, DecompressingGoesOnToTheOriginal) {
  stop_early(kDecompress, archive_);
  {
    Resumption second(context_, kDecompress, memory_source(archive_), output_);
    EXPECT_EQ(second.kept().original_bytes, 300U);
    second.run();
  }
  const Resumption third(context_, kDecompress, memory_source(archive_), output_);
  EXPECT_TRUE(third.kept().whole);
  EXPECT_EQ(output_of(third), text_);
}

TEST_F(Resuming, ShardsCanFinishTheJob) {
  stop_early(kCompress, text_);
  Resumption second(context_, kCompress, memory_source(text_), output_);
  Joiner joiner = second.joiner();
  for (std::size_t at = second.kept().original_bytes; at < text_.size(); at += 100) {
    const std::string part = text_.substr(at, 100);
    second.append(joiner.add(context_.compress(part), part, at + 100 == text_.size()));
  }
  EXPECT_EQ(output_of(second), archive_);
}

TEST_F(Resuming, RefusesAnotherJob) {
  stop_early(kCompress, text_);
  const auto error = [&](const Options& options, const std::string& source) {
    Context context(options);
    return error_of([&] { Resumption(context, kCompress, memory_source(source), output_).run(); });
  };
  EXPECT_EQ(error(options_, text_ + "!"), ErrorCode::kIo);
  EXPECT_EQ(error({.model = "none", .group = 200}, text_), ErrorCode::kIo);
  EXPECT_EQ(error({.model = "none", .base64 = true, .group = 100}, text_),
            ErrorCode::kInvalidOption);
  EXPECT_EQ(error({.model = "none", .message = true}, text_), ErrorCode::kInvalidOption);
  EXPECT_EQ(error(options_, text_), std::nullopt);
}

}  // namespace
}  // namespace driftzip::test
