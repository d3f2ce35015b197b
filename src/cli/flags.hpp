// The table of flags, from which both the parser and the long help are made.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "cli/arguments.hpp"

namespace driftzip::cli {

/// What the flags have asked for so far. Some of it can be settled only after the last flag.
struct Request {
  Arguments arguments;
  std::vector<Mode> modes;
  std::uint32_t level = 0;  ///< As typed; 0 for the default.
  bool extreme = false;
  bool no_repair = false;
};

enum class Takes {
  kNothing,
  kValue,
  kOptionalValue,   ///< After an equals sign.
  kOptionalNumber,  ///< The same, or as the next word if that is all digits.
};

struct Flag {
  char letter = 0;                 ///< 0 if it has no short form.
  std::vector<const char*> names;  ///< Without dashes; the main one first.
  Takes takes = Takes::kNothing;
  std::string_view value_name;
  std::string_view summary;
  std::function<void(Request&, const std::string& value)> apply;
};

struct FlagGroup {
  std::string_view title;
  std::vector<Flag> flags;
};

/// driftzip's own flags. A long one may be shortened to any start that is unique among them.
const std::vector<FlagGroup>& flag_groups();

/// The other flags of gzip, xz and zstd. They count only by their whole names, and are looked up
/// first, so that none is taken as short for one of ours. One without `apply` is refused, with its
/// summary as the reason. One without a summary has no effect, and no entry of its own in the help.
const std::vector<Flag>& foreign_flags();

/// Throws kInvalidOption with the message, unless `holds`.
void require(bool holds, const std::string& message);

}  // namespace driftzip::cli
