// The flags of gzip 1.13, xz 5.8 and zstd 1.5.7 that are not also ours.
#include <algorithm>

#include "base/numbers.hpp"
#include "cli/flags.hpp"

namespace driftzip::cli {
namespace {

using Names = std::vector<const char*>;

/// These tune the other program's method, so ignoring them loses nothing.
Flag ignored(Names names, Takes takes, std::string_view value_name = {},
             std::string_view summary = {}) {
  return {0, std::move(names), takes, value_name, summary, [](Request&, const std::string&) {}};
}

/// These change what is read or written, so ignoring them would give a wrong result.
Flag refused(Names names, std::string_view reason, Takes takes = Takes::kOptionalValue) {
  return {0, std::move(names), takes, {}, reason, nullptr};
}

void read_flush_timeout(Request& request, const std::string& text) {
  const std::optional<std::uint32_t> milliseconds = read_number<std::uint32_t>(text);
  require(milliseconds.has_value(), "--flush-timeout needs a whole number of milliseconds");
  request.arguments.flush_seconds.reset();
  if (milliseconds > 0U) request.arguments.flush_seconds = milliseconds.value_or(0) / 1000.0;
}

}  // namespace

const std::vector<Flag>& foreign_flags() {
  static const std::vector<Flag> all = {
      {0,
       {"exclude-compressed"},
       Takes::kNothing,
       {},
       "Skip inputs whose names end in .gz, .zip, .jpg or the like, as zstd does.",
       [](Request& request, const std::string&) { request.arguments.exclude_compressed = true; }},
      {0,
       {"flush-timeout"},
       Takes::kValue,
       "MILLISECONDS",
       "xz's name for --flush. With 0, nothing is flushed.",
       read_flush_timeout},
      ignored({"long"}, Takes::kOptionalValue, "N",
              "No effect. --group sets how far back a repeat can be found."),
      ignored({"rsyncable"}, Takes::kNothing, {},
              "No effect. A change to a file changes its archive from that block on."),
      ignored({"adapt"}, Takes::kOptionalValue, "LEVELS",
              "No effect. The level does not follow the speed of the output."),
      ignored({"stream-size", "size-hint"}, Takes::kValue, "SIZE",
              "No effect. An input's size need not be known beforehand."),
      ignored({"arm",
               "arm64",
               "armthumb",
               "asyncio",
               "compress-literals",
               "content-size",
               "delta",
               "ia64",
               "ignore-check",
               "lzma1",
               "lzma2",
               "mmap-dict",
               "no-adjust",
               "no-asyncio",
               "no-compress-literals",
               "no-content-size",
               "no-dictID",
               "no-mmap-dict",
               "no-row-match-finder",
               "no-sync",
               "no-warn",
               "powerpc",
               "priority",
               "riscv",
               "row-match-finder",
               "silent",
               "sparc",
               "sparse",
               "x86",
               "zstd"},
              Takes::kOptionalValue),
      ignored({"auto-threads", "block-list", "block-size", "filters", "jobsize",
               "memlimit-compress", "memlimit-mt-decompress", "target-compressed-block-size"},
              Takes::kValue),
      // With a value it cannot be zstd's, and stays short for --max-output.
      refused({"max"}, "give -9 for the smallest archive, or spell out --max-output",
              Takes::kNothing),
      refused({"patch-from", "patch-apply"}, "give the earlier file with --prime on both sides"),
      refused({"train", "train-cover", "train-fastcover", "train-legacy", "maxdict", "dictID"},
              "any text serves as a dictionary without training; give it with --prime"),
      refused({"robot"}, "give --json with -l"),
      refused({"single-stream"}, "joined archives always decode together; --range gives a part"),
      refused({"ascii"}, "line ends are never converted"),
      refused({"license", "info-memory", "filters-help", "show-default-cparams", "trace"},
              "there is nothing like it; leave it out")};
  return all;
}

}  // namespace driftzip::cli
