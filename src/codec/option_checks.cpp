#include "codec/option_checks.hpp"

#include <fmt/core.h>

#include "base/checksum.hpp"
#include "driftzip/error.hpp"
#include "engine/setups.hpp"
#include "format/message.hpp"
#include "format/settings.hpp"
#include "store/store.hpp"

namespace driftzip {
namespace {

void require(bool holds, const std::string& message) {
  if (!holds) throw Error(ErrorCode::kInvalidOption, message);
}

void check_message_options(const Options& options) {
  require(options.message || !options.lines, "--lines goes with --message");
  require(options.message || !options.check, "--check BITS goes with --message");
  if (!options.message) return;
  const int check = options.check.value_or(kDefaultCheckBits);
  require(check >= 0 && check <= kMostCheckBits, "the check must have from 0 to 32 bits");
  require(!options.bare, "give --message or --bare, not both");
  require(rules_of(options).has_groups && options.coder == Coder::kRace && !options.margin &&
              options.seed == 0 && options.lanes <= 1,
          "a message's settings are fixed; leave out --format, --coder, --margin, --seed and "
          "--lanes");
}

void check_group_options(const Options& options) {
  const bool framed = !options.bare && !options.message;
  require(options.group == 0 || (framed && rules_of(options).has_groups),
          "version 1 has no groups; leave out --group, or --format 1, --bare and --message");
  require(framed || !options.recover, "a message decodes whole or not at all; leave out --recover");
  check_range(options, options.range);
}

}  // namespace

void check_range(const Options& options, Range range) {
  require(range == Range{} || !(options.bare || options.message),
          "a message decodes whole or not at all; leave out --range");
}

void check_format_has(const std::string& model, const Options& options) {
  require(model != kContextModel || (!options.message && rules_of(options).has_context_model),
          "the context model needs format 3; leave out --format, --bare and --message, or give "
          "another --model");
}

void check_prime(const Options& options, std::optional<std::uint32_t> checksum) {
  if (!checksum || (!options.prime.empty() && *checksum == checksum32(options.prime))) return;
  throw Error(ErrorCode::kWrongPrime,
              fmt::format("the archive was compressed with {} priming text; give that file with "
                          "--prime",
                          options.prime.empty() ? "a" : "another"));
}

Options checked(Options options) {
  require(framing_of_version(options.format).has_value(), "the format must be 1, 2 or 3");
  check_format_has(options.model, options);
  check_message_options(options);
  check_group_options(options);
  check_engine_choice(options.setup, options.weights);
  const double margin = options.margin.value_or(0);
  require(margin >= 0 && margin <= max_margin(options.coder),
          fmt::format("the {} coder needs a margin from 0 to {} nats", coder_name(options.coder),
                      max_margin(options.coder)));
  require(options.level >= 1 && options.level <= 9, "the level must be from 1 to 9");
  require(options.lanes >= 0 && options.lanes <= static_cast<int>(kMaxLanes),
          fmt::format("lanes must be from 1 to {}, or 0 to choose by size", kMaxLanes));
  require(options.prime.size() <= kMaxPrimeBytes, "the priming text is over 1 MiB; shorten it");
  require(options.setup.threads >= 0 && options.setup.batch >= 0,
          "threads and batch cannot be negative");
  require(options.repair_budget >= 0, "the repair budget cannot be negative");
  const BucketSpec buckets =
      parse_buckets(options.buckets, options.bucket_code, options.margin.value_or(1));
  require(options.coder == Coder::kBucket || buckets == BucketSpec{},
          "buckets and their code belong to the bucket coder; choose that coder too");
  return options;
}

}  // namespace driftzip
