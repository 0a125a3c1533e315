#pragma once

#include <absl/functional/function_ref.h>
#include <ftgc/detail/header.h>
#include <ftgc/detail/space.h>

#include <string>
#include <vector>

namespace ftgc::detail {

// The tracked objects, however a mode keeps them. Both members need a pause.
class TrackedObjects {
 public:
  using VisitObject = absl::FunctionRef<void(Header*, Space)>;

  // Every one that is not condemned.
  virtual void for_each(VisitObject visit) const = 0;
  // Checks the structure that for_each relies on, and adds a sentence for each fault.
  virtual void audit(std::vector<std::string>& faults) const = 0;

 protected:
  ~TrackedObjects() = default;
};

}  // namespace ftgc::detail
