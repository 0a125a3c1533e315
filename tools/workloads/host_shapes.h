// Heaps as ordinary programs build them. They use ftgc's own containers, so no peer runs them.
// Each is held by plain Refs, as in a host that has not been tuned.
#pragma once

#include <cstddef>
#include <memory>
#include <string_view>

namespace ftgc::workloads {

class HostShape {
 public:
  static constexpr std::size_t kNodesPerRequest = 100;

  virtual ~HostShape() = default;
  virtual void request() = 0;
  // Throws WrongResult unless all that should live is intact.
  virtual void verify() const = 0;
  // How many more objects it keeps than it did before its first request.
  [[nodiscard]] virtual std::size_t grown() const = 0;
};

// One of kShapeNames, which keeps up to about `live` nodes. Throws std::invalid_argument.
std::unique_ptr<HostShape> make_shape(std::string_view name, std::size_t live, unsigned seed);

}  // namespace ftgc::workloads
