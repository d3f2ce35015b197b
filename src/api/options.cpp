// Options from text: the one reading that the command line, C and Python share.
#include "driftzip/options.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <map>

#include "base/numbers.hpp"
#include "base/utf8.hpp"
#include "driftzip/error.hpp"

namespace driftzip {
namespace {

struct Value {
  std::string_view name;
  std::string_view text;

  [[noreturn]] void reject(std::string_view expected) const {
    throw Error(ErrorCode::kInvalidOption,
                fmt::format("{} cannot be '{}'; give {}", name, printable(text), expected));
  }

  template <class Number>
  [[nodiscard]] Number number(Number least, std::string_view expected) const {
    const std::optional<Number> result = read_number<Number>(text);
    if (!result || !(*result >= least)) reject(expected);
    return *result;
  }

  [[nodiscard]] int count() const { return number(0, "a whole number, 0 or more"); }

  /// The words stand in the order of the type's values.
  template <class Choice>
  [[nodiscard]] Choice one_of(std::initializer_list<std::string_view> words) const {
    const auto* const found = std::ranges::find(words, text);
    if (found == words.end()) reject(fmt::format("one of: {}", fmt::join(words, ", ")));
    return static_cast<Choice>(found - words.begin());
  }

  [[nodiscard]] bool on() const { return one_of<bool>({"off", "on"}); }
  [[nodiscard]] Precision precision() const { return one_of<Precision>({"auto", "f16", "f32"}); }

  [[nodiscard]] std::uint64_t size() const {
    constexpr std::string_view kExpected = "a number of bytes, such as 4096, 64K, 10M or 2G";
    const std::size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
    const std::string_view unit = text.substr(digits);
    const std::size_t power =
        unit.empty() || unit == "B" ? 0 : std::string_view("KkMmGgTt").find(unit[0]) / 2 + 1;
    if (digits == 0 || power > 4 ||
        (unit.size() > 1 && unit.substr(1) != "B" && unit.substr(1) != "iB")) {
      reject(kExpected);
    }
    const auto amount = Value{name, text.substr(0, digits)}.number<std::uint64_t>(0, kExpected);
    if (amount > UINT64_MAX >> (10 * power)) reject(kExpected);
    return amount << (10 * power);
  }

  [[nodiscard]] Range range() const {
    const std::size_t colon = text.find(':');
    if (colon == std::string_view::npos)
      reject("START:LENGTH, such as 2M:4096, or START: for the rest");
    const Value length{name, text.substr(colon + 1)};
    return {Value{name, text.substr(0, colon)}.size(),
            length.text.empty() ? Range::kToTheEnd : length.size()};
  }
};

using Setter = void (*)(Options&, const Value&);

const std::map<std::string_view, Setter>& setters() {
  static const std::map<std::string_view, Setter> all = {
      {"model", [](Options& o, const Value& v) { o.model = v.text; }},
      {"coder",
       [](Options& o, const Value& v) {
         o.coder = v.one_of<Coder>({"race", "bucket", "pmatic", "arithmetic"});
       }},
      {"margin", [](Options& o, const Value& v) { o.margin = v.number(0.0, "nats, 0 or more"); }},
      {"mismatch",
       [](Options& o, const Value& v) {
         o.margin = 2 * std::log(v.number(1.0, "a factor, 1 or more"));
       }},
      {"weights",
       [](Options& o, const Value& v) {
         o.weights = v.one_of<Weights>({"auto", "float", "native"});
       }},
      {"format",
       [](Options& o, const Value& v) {
         o.format = 1 + v.one_of<int>({"1", "2", "3"});
       }},
      {"level", [](Options& o, const Value& v) { o.level = v.count(); }},
      {"lanes", [](Options& o, const Value& v) { o.lanes = v.count(); }},
      {"mix", [](Options& o, const Value& v) { o.mix = v.on(); }},
      {"buckets", [](Options& o, const Value& v) { o.buckets = v.text; }},
      {"bucket-code", [](Options& o, const Value& v) { o.bucket_code = v.text; }},
      {"seed",
       [](Options& o, const Value& v) { o.seed = v.number(0U, "a number from 0 to 4294967295"); }},
      {"bare", [](Options& o, const Value& v) { o.bare = v.on(); }},
      {"base64", [](Options& o, const Value& v) { o.base64 = v.on(); }},
      {"message", [](Options& o, const Value& v) { o.message = v.on(); }},
      {"lines", [](Options& o, const Value& v) { o.lines = v.on(); }},
      {"check", [](Options& o, const Value& v) { o.check = v.count(); }},
      {"group", [](Options& o, const Value& v) { o.group = v.size(); }},
      {"range", [](Options& o, const Value& v) { o.range = v.range(); }},
      {"recover", [](Options& o, const Value& v) { o.recover = v.on(); }},
      {"threads", [](Options& o, const Value& v) { o.setup.threads = v.count(); }},
      {"cpu",
       [](Options& o, const Value& v) {
         o.setup.cpu = v.one_of<Cpu>({"auto", "sse42", "avx2", "avx512"});
       }},
      {"engine",
       [](Options& o, const Value& v) {
         o.setup.engine = v.one_of<ForwardPass>({"auto", "own", "llama"});
       }},
      {"batch", [](Options& o, const Value& v) { o.setup.batch = v.count(); }},
      {"flash-attn", [](Options& o, const Value& v) { o.setup.flash_attention = v.on(); }},
      {"cache-type", [](Options& o, const Value& v) { o.setup.cache_type = v.precision(); }},
      {"precision", [](Options& o, const Value& v) { o.setup.precision = v.precision(); }},
      {"gpu-layers",
       [](Options& o,
          const Value& v) { o.setup.gpu_layers = v.number(-1, "a count, or -1 for all"); }},
      {"repair-budget",
       [](Options& o, const Value& v) { o.repair_budget = v.number(0.0, "steps per token"); }},
      {"memory", [](Options& o, const Value& v) { o.memory = v.size(); }},
      {"max-output", [](Options& o, const Value& v) { o.max_output = v.size(); }}};
  return all;
}

}  // namespace

void Options::set(std::string_view name, std::string_view value) {
  const auto found = setters().find(name);
  if (found == setters().end()) {
    throw Error(ErrorCode::kInvalidOption,
                "there is no option '" + printable(name) + "'; see the manual for the names");
  }
  found->second(*this, {name, value});
}

}  // namespace driftzip
