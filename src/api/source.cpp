#include "driftzip/source.hpp"

#include <memory>

#include "platform/input.hpp"

namespace driftzip {

inline namespace abi3 {

ByteSource file_source(const std::string& name) {
  // To the library, a dash is a name like any other.
  const auto file = std::make_shared<Input>(name == "-" ? "./-" : name, false);
  return [file, read = file->at_any_offset()](std::uint64_t offset, std::size_t count) {
    return read(offset, count);
  };
}

ByteSource memory_source(std::string_view bytes) {
  return [bytes](std::uint64_t offset, std::size_t count) {
    return std::string(offset < bytes.size() ? bytes.substr(offset, count) : "");
  };
}

}  // namespace abi3
}  // namespace driftzip
