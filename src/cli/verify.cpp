#include "cli/verify.hpp"

#include <optional>

#include "driftzip/archive.hpp"
#include "driftzip/verify.hpp"
#include "platform/input.hpp"

namespace driftzip::cli {
namespace {

std::string_view remedy_for(ErrorCode code) {
  switch (code) {
    case ErrorCode::kDrift:
    case ErrorCode::kDamaged:
      return "; compress it again with -f and the race coder or a larger --margin";
    case ErrorCode::kLimit:
      return "; compress it again with -f and fewer --lanes";
    default:
      return "";
  }
}

Verification compare_files(const Options& options, const std::string& archive_name,
                           const std::string& source_name, Console& console) {
  // The source is opened only after decoding, so that the file which then has its name counts.
  bool decoded = false;
  std::optional<Input> source;
  const ByteSource read_source = [&](std::uint64_t offset, std::size_t count) {
    decoded = true;
    if (!source) source.emplace(source_name, false);
    return source->in_order()(offset, count);
  };
  try {
    Input archive(archive_name, false);
    console.begin("verifying " + archive_name, archive.size());
    return verify_archive(archive.in_order(), read_source, options);
  } catch (const Error& error) {
    if (decoded) throw;
    throw Error(error.code(),
                "kept, because " + archive_name + " does not decode in another setup" +
                    std::string(remedy_for(error.code())) + " (" + error.what() + ")");
  }
}

}  // namespace

void verify_copy_of(const Options& options, const std::string& archive_name,
                    const std::string& source_name, Console& console) {
  const Verification result = compare_files(options, archive_name, source_name, console);
  if (result == Verification::kLineEndAdded) {
    throw Error(ErrorCode::kIo,
                "kept, because its last line has no line end, and decoding with --lines adds "
                "one; end that line, or delete the file yourself");
  }
  if (result != Verification::kSame) {
    throw Error(ErrorCode::kIo, "has changed meanwhile, so it was kept; run again with -f");
  }
  console.detail(archive_name, "verified in another setup");
}

void verify_nothing_else_in(const std::string& archive_name, const Options& options) {
  // Only --base64 lets decoding pass over other text, so a reader without it is the test.
  if (!options.base64 || options.bare || options.message) return;
  try {
    Input archive(archive_name, false);
    static_cast<void>(list_archive(archive.in_order()));
  } catch (const Error& error) {
    if (error.code() == ErrorCode::kCancelled || error.code() == ErrorCode::kIo) throw;
    throw Error(ErrorCode::kIo,
                "decoded, but kept, because it holds other text besides the archive");
  }
}

}  // namespace driftzip::cli
