// Shows what the transforms make of some blocks, for the reference decoder's tests. They are
// version 2's, or version 3's with the argument "3".
// Each line of input is a block in hexadecimal. Each line of output is JSON: a list of its
// candidates, with their text, side stream and literals in hexadecimal.
#include <iostream>
#include <string>

#include "text/transform.hpp"

namespace {

std::string from_hex(const std::string& digits) {
  std::string bytes;
  for (std::size_t at = 0; at + 1 < digits.size(); at += 2) {
    bytes.push_back(static_cast<char>(std::stoi(digits.substr(at, 2), nullptr, 16)));
  }
  return bytes;
}

std::string quoted_hex(const std::string& bytes) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::string digits = "\"";
  for (const unsigned char byte : bytes) digits += {kDigits[byte >> 4], kDigits[byte & 15]};
  return digits + '"';
}

}  // namespace

int main(int argc, char** argv) {
  using driftzip::Transforms;
  const Transforms version =
      argc > 1 && std::string_view(argv[1]) == "3" ? Transforms::kVersion3 : Transforms::kVersion2;
  for (std::string line; std::getline(std::cin, line);) {
    const char* separator = "[";
    for (driftzip::ModelText& parts :
         driftzip::model_text_candidates(from_hex(line), true, version)) {
      parts.drop_bytes({});
      std::cout << separator << '[' << quoted_hex(parts.text) << ','
                << quoted_hex(parts.side.finish()) << ',' << quoted_hex(parts.literals) << ']';
      separator = ",";
    }
    std::cout << "]\n";
  }
}
