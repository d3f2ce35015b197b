#pragma once

#include <fmt/format.h>

#include <map>
#include <string>

namespace driftzip::lab {

/// Named sums. Every result is one, so the pieces of a text add up, and a run can be saved.
class Tally {
 public:
  template <class... Parts>
  double& at(const Parts&... parts) {
    return sums[key(parts...)];
  }

  template <class... Parts>
  [[nodiscard]] double get(const Parts&... parts) const {
    const auto found = sums.find(key(parts...));
    return found == sums.end() ? 0 : found->second;
  }

  void add(const Tally& other) {
    for (const auto& [name, value] : other.sums) sums[name] += value;
  }

  std::map<std::string, double> sums;

 private:
  template <class... Parts>
  static std::string key(const Parts&... parts) {
    std::string name;
    ((name += fmt::format("{}/", parts)), ...);
    return name;
  }
};

}  // namespace driftzip::lab
