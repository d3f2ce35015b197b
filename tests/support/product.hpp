#pragma once

#include <optional>
#include <string>
#include <vector>

#include "driftzip/driftzip.hpp"
#include "platform/files.hpp"
#include "support/rows.hpp"

namespace driftzip::test {

inline std::string text_file(const std::string& name) {
  return std::string(MappedFile(std::string(TEST_TEXTS) + "/" + name).bytes());
}

/// One thread: a model this small only loses by more.
inline Options tiny(const std::string& name = "tiny") {
  return {.model = std::string(TEST_MODELS) + "/" + name + ".gguf", .setup = {.threads = 1}};
}

/// Words that the tiny model knows, in an order that zstd cannot foresee.
inline std::string babble(std::size_t bytes, std::uint64_t seed = 1) {
  const std::string source = text_file("ferry.txt");
  Random random(seed);
  std::string text;
  while (text.size() < bytes) {
    const std::size_t start = source.find(' ', random.below(source.size() - 40));
    text += source.substr(start, source.find(' ', start + 1) - start);
  }
  return text.substr(0, bytes);
}

inline std::string noise(std::size_t bytes, std::uint64_t seed = 1) {
  Random random(seed);
  std::string data(bytes, '\0');
  for (char& byte : data) byte = static_cast<char>(random.next());
  return data;
}

inline std::string replaced(std::string_view text, std::string_view from, std::string_view to) {
  std::string result;
  for (std::size_t at = 0; (at = text.find(from)) != std::string_view::npos;) {
    result.append(text.substr(0, at)).append(to);
    text.remove_prefix(at + from.size());
  }
  return result.append(text);
}

/// The code of the error that `work` throws.
template <class Work>
std::optional<ErrorCode> error_of(const Work& work) {
  try {
    work();
  } catch (const Error& error) {
    return error.code();
  }
  return std::nullopt;
}

inline std::optional<ErrorCode> decoding_error(std::string_view archive, const Options& options) {
  return error_of([&] { return decompress(archive, options); });
}

}  // namespace driftzip::test
