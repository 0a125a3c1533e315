/// \file
/// Types that are made at run time.
#pragma once

#include <ftgc/detail/shared_slot.h>
#include <ftgc/edges.h>
#include <ftgc/make.h>

#include <string>
#include <string_view>
#include <utility>

namespace ftgc {

/// A type that is made at run time, such as a script's class.
///
/// Its instances are objects of the C++ type `Instance`. The Type is itself an object. Each
/// instance keeps it alive at no cost in size, and a cycle through it is collected. Derive from it
/// to give it members and edges of its own.
///
/// ```cpp
/// auto point = ftgc::make<ftgc::Type<Instance>>("Point");
/// ftgc::Ref<Instance> origin = point->make();
/// ```
/// \ingroup objects
template <class Instance>
class Type : public Object {
 public:
  /// It has no edges, but is tracked so that a cycle through it can be found.
  using Edges = ftgc::Edges<>;

  /// Takes the name under which its instances appear in type_name(), diagnostics and snapshots.
  explicit Type(std::string name)
      : name_(std::move(name)),
        instances_(detail::describe<Instance>(detail::kTracked | detail::kHasHolder)) {
    instances_.name = name_;
    instances_.holder = detail::header_of(this);
    detail::publish(instances_.holder);
  }

  ///@{

  /// It cannot be copied or moved.
  Type(const Type&) = delete;
  Type& operator=(const Type&) = delete;
  ///@}

  /// Runs only when no instance keeps the type alive.
  ~Type() = default;

  /// Returns the name that it was made with.
  [[nodiscard]] std::string_view name() const noexcept { return name_; }

  /// Makes an instance, as ftgc::make() does. Instances are always tracked.
  ///
  /// \throws Error if this type is garbage that a collection is already destroying. Only a
  /// destructor can meet such a type.
  template <class... Args>
  Ref<Instance> make(Args&&... args) {
    constexpr detail::Shape kShape{.bytes = detail::kShapeOf<Instance>.bytes, .tracked = true};
    const detail::Allocation block = detail::allocate_instance(
        kShape, detail::has_header_first<Instance>(), instances_, sizeof(Instance));
    return detail::Maker::construct<Instance, kShape>(instances_, block,
                                                      std::forward<Args>(args)...);
  }

  /// Returns the type that made `instance`. Returns null if ftgc::make() made it, or while its
  /// constructor runs.
  static Type* of(const Instance& instance) noexcept {
    const detail::TypeInfo* type = detail::type_if_finished(detail::header_of(&instance));
    return type != nullptr ? detail::object_of<Type>(type->holder) : nullptr;
  }

 private:
  friend const detail::TypeInfo* held_type_record(const Type* type) noexcept {
    return &type->instances_;
  }

  std::string name_;
  detail::TypeInfo instances_;
};

}  // namespace ftgc
