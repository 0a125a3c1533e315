#pragma once

#include <ftgc/detail/header.h>

namespace ftgc::detail {

// A slot on the collector's list of roots, from construction to destruction.
class RootLink {
 public:
  RootLink() noexcept;
  ~RootLink();
  RootLink(const RootLink&) = delete;
  RootLink& operator=(const RootLink&) = delete;

  Slot slot;

 private:
  friend class RootList;
  RootLink* previous_ = nullptr;
  RootLink* next_ = nullptr;
  const void* thread_ = nullptr;  // that made it; null once it is off the list
};

}  // namespace ftgc::detail
