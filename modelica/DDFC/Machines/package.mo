within DDFC;
package Machines "Synchronous machines, without their controls"
end Machines;
