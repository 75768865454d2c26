within DDFC;
package Network "Buses, branches and shunt devices"
end Network;
