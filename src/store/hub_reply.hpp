#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

namespace driftzip {

/// What a server said to one request. Headers are in lower case, and are those after the last
/// redirect.
struct HubReply {
  std::uint64_t status = 0;
  std::map<std::string, std::string> headers;
  // The hub gives these two before it redirects. They are empty if it did not.
  std::string announced_sha256;  ///< Of a large file.
  std::string commit;            ///< That the revision stands for.

  /// Takes the status line or a header.
  void read_header(std::string_view raw);

  [[nodiscard]] std::string header(const std::string& name) const;
  [[nodiscard]] bool denies_access() const { return status == 401 || status == 403; }
  [[nodiscard]] bool is_busy() const;
  [[nodiscard]] std::optional<std::uint64_t> seconds_to_wait() const;
  /// Where in the file a partial body starts.
  [[nodiscard]] std::optional<std::uint64_t> first_byte() const;

  /// A proxy or a network's login page may answer any request with HTML and the status 200.
  [[nodiscard]] bool is_web_page(std::string_view body) const;
};

}  // namespace driftzip
